#include "cell/config/cell_editor.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <span>

#include "cell/config/detector_types.hpp"
#include "cell/settings/settings_document.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

std::optional<toml::table> try_parse(const std::string& text) {
  try {
    return toml::parse(text);
  } catch (const toml::parse_error&) {
    return std::nullopt;
  }
}

// toml++ counts lines and characters from 1.
std::size_t offset_of(const std::string& text, const toml::source_position& place) {
  std::size_t at = 0;
  for (unsigned line = 1; line < place.line && at < text.size(); ++line) {
    at = std::min(text.find('\n', at), text.size() - 1) + 1;
  }
  for (unsigned column = 1; column < place.column && at < text.size(); ++column) {
    ++at;
    while (at < text.size() && (static_cast<unsigned char>(text[at]) & 0xC0U) == 0x80) ++at;
  }
  return at;
}

void replace_region(std::string& text, const toml::source_region& region, const std::string& with) {
  const std::size_t begin = offset_of(text, region.begin);
  text = text.substr(0, begin) + with + text.substr(offset_of(text, region.end));
}

void collect_texts(const toml::table& table, const std::string& prefix,
                   std::vector<std::pair<std::string, std::string>>& texts) {
  for (const auto& [key, node] : table) {
    const std::string path = prefix + std::string(key.str());
    if (node.is_table()) collect_texts(*node.as_table(), path + ".", texts);
    if (node.is_string()) texts.emplace_back(path, node.as_string()->get());
  }
}

// The lines of a value, or those of a table's header and of all in it.
void collect_lines(const toml::node& node, std::set<unsigned>& lines) {
  const toml::table* table = node.as_table();
  const bool spread = table != nullptr && !table->is_inline();
  const toml::source_region& region = node.source();
  for (unsigned line = region.begin.line; line <= (spread ? region.begin : region.end).line;
       ++line) {
    lines.insert(line);
  }
  if (!spread) return;
  for (const auto& [name, child] : *table) collect_lines(child, lines);
}

// `text`, or if it names a file as seen from `from`, that file as seen from `to`. A bare word may
// be a choice rather than a file, so that counts only under a key that takes nothing else.
std::string rebased(const std::string& key, const std::string& text, const fs::path& from,
                    const fs::path& to) {
  if (text.empty() || fs::path(text).is_absolute()) return text;
  std::error_code error;
  const bool always =
      key.ends_with(".calibration") || key.ends_with(".plane") || key.ends_with(".views");
  const bool possibly =
      text.find_first_of("./") != std::string::npos || (key.ends_with(".source") && text != "sim");
  if (!always && !(possibly && fs::exists(from / text, error))) return text;
  const fs::path here = fs::current_path();
  if (fs::equivalent(here / from, here / to, error)) return text;
  return fs::proximate(here / from / text, here / to, error).string();
}

}  // namespace

CellEditor::CellEditor(const Settings& settings, const std::vector<std::string>& overrides,
                       const fs::path& new_folder)
    : text_(settings.source_text()) {
  if (!text_.ends_with('\n')) text_ += '\n';
  std::vector<std::pair<std::string, std::string>> texts;
  collect_texts(toml::parse(text_), "", texts);
  for (const auto& [key, text] : texts) {
    const std::string path =
        rebased(key, text, fs::path(settings.name()).parent_path(), new_folder);
    if (path != text) set(key, toml_string(path));
  }
  for (const std::string_view assignment : overrides) {
    const std::string key(trim(assignment.substr(0, assignment.find('='))));
    const std::string typed(trim(assignment.substr(assignment.find('=') + 1)));
    const auto parsed = try_parse("value = " + typed);
    const bool is_text = !parsed || parsed->size() != 1 || (*parsed)["value"].is_string();
    const std::string text = parsed ? (*parsed)["value"].value_or(typed) : typed;
    set(key, is_text ? toml_string(rebased(key, text, "", new_folder)) : typed);
  }
}

bool CellEditor::has(const std::string& key) const {
  return static_cast<bool>(toml::parse(text_).at_path(key));
}

void CellEditor::set(const std::string& key, const std::string& value) {
  displace_rival(key);
  const toml::table values = toml::parse(text_);
  if (const auto node = values.at_path(key)) {
    replace_region(text_, node.node()->source(), value);
  } else {
    add(key, value);
  }
}

void CellEditor::remove(const std::string& key) {
  toml::table values = toml::parse(text_);
  const auto node = values.at_path(key);
  if (!node) return;
  const std::size_t dot = key.rfind('.');
  if (dot != std::string::npos && values.at_path(key.substr(0, dot)).as_table()->is_inline()) {
    throw InputError(fmt::format(
        "cannot take {} out of the cell's text; give its table a [header] of its own", key));
  }
  std::set<unsigned> lines;
  collect_lines(*node.node(), lines);
  std::string kept;
  for (unsigned number = 0; const std::string_view line : split(text_, '\n')) {
    const bool gap = line.empty() && lines.contains(number) && kept.ends_with("\n\n");
    if (!lines.contains(++number) && !gap) kept.append(line).append("\n");
  }
  while (kept.ends_with("\n\n")) kept.pop_back();
  text_ = std::move(kept);
}

// Of keys that exclude each other, the one in the file is renamed to the one being set.
void CellEditor::displace_rival(const std::string& key) {
  std::vector<std::vector<std::string>> groups{{"base_radius_mm", "base_side_mm"},
                                               {"platform_radius_mm", "platform_side_mm"},
                                               {"frames_per_s", "period_ms"}};
  std::vector<std::string>& detector_keys = groups.emplace_back();
  for (const DetectorType& type : detector_types()) detector_keys.push_back(type.key);
  const std::size_t dot = key.rfind('.');
  const std::string name = key.substr(dot + 1);
  const toml::table values = toml::parse(text_);
  const toml::table* table = values.at_path(key.substr(0, dot)).as_table();
  if (table == nullptr || table->contains(name)) return;
  for (const auto& group : groups) {
    if (std::ranges::count(group, name) == 0) continue;
    for (const auto& [rival, node] : *table) {
      if (std::ranges::count(group, rival.str()) > 0)
        return replace_region(text_, rival.source(), name);
    }
  }
}

// A table may stand under a header, in dotted keys or in braces. Rather than tell these apart, the
// places where the key could go are tried until one parses as meant.
void CellEditor::add(const std::string& key, const std::string& value) {
  const auto parts = split(key, '.');
  const auto from = [&](std::size_t first) {
    return fmt::format("{} = {}", fmt::join(std::span(parts).subspan(first), "."), value);
  };
  const toml::table values = toml::parse(text_);
  const toml::table* table = &values;
  std::size_t depth = 0;
  for (; depth + 1 < parts.size() && (*table)[parts[depth]].is_table(); ++depth) {
    table = (*table)[parts[depth]].as_table();
  }
  std::vector<std::pair<std::size_t, std::string>> trials;
  if (table->is_inline()) {
    trials.emplace_back(offset_of(text_, table->source().begin) + 1,
                        fmt::format(" {}{}", from(depth), table->empty() ? " " : ","));
  }
  unsigned last_line = table->source().begin.line;
  for (const auto& [name, node] : *table) {
    if (!node.is_table()) last_line = std::max(last_line, node.source().end.line);
  }
  for (std::size_t first = parts.size(); depth + 1 == parts.size() && first-- > 0;) {
    trials.emplace_back(offset_of(text_, {last_line + 1, 1}), from(first) + "\n");
  }
  trials.emplace_back(text_.size(), fmt::format("\n[{}]\n{}\n", key.substr(0, key.rfind('.')),
                                                from(parts.size() - 1)));
  trials.emplace_back(0, from(0) + "\n");
  for (const auto& [at, addition] : trials) {
    std::string text = text_.substr(0, at) + addition + text_.substr(at);
    if (const auto parsed = try_parse(text); parsed && parsed->at_path(key)) {
      text_ = std::move(text);
      return;
    }
  }
  throw InputError(
      fmt::format("cannot add {} to the cell's text; give its table a [header] of its own", key));
}

}  // namespace parvis
