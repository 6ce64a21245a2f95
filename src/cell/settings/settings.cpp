// Loads a cell file, applies the overrides, and writes it out resolved.

#include <fmt/format.h>

#include <algorithm>

#include "cell/settings/presets.hpp"
#include "cell/settings/settings_document.hpp"
#include "core/embedded.hpp"
#include "core/files.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

std::span<const EmbeddedFile> preset_files();

namespace {

namespace fs = std::filesystem;

constexpr int kCellFormat = 1;
constexpr std::size_t kMaxFileBytes = 1 << 20;
constexpr std::size_t kMaxKeptFileBytes = 256 << 20;
constexpr int kMaxKeyDepth = 32;

// toml++ limits the nesting of values but not of dotted keys, which would overflow its stack.
void check_key_depth(std::string_view text, const std::string& name) {
  for (int number = 1; const std::string_view line : split(text, '\n')) {
    int dots = 0;
    for (const char c : line.substr(0, line.find('#'))) {
      dots = c == ',' || c == '=' || c == '/' ? 0 : dots + (c == '.' ? 1 : 0);
      if (dots > kMaxKeyDepth) {
        throw InputError(
            fmt::format("{}:{}: a key may have at most {} parts", name, number, kMaxKeyDepth));
      }
    }
    ++number;
  }
}

std::string_view syntax_hint(std::string_view line) {
  if (line.find("\u00A0") != std::string_view::npos) return "; it has a non-breaking space";
  const std::size_t equals = line.find('=');
  if (equals == std::string_view::npos) {
    return line.starts_with('[') ? "" : "; write KEY = VALUE, or start a comment with #";
  }
  const std::string_view value = trim(line.substr(equals + 1, line.find('#') - equals - 1));
  if (value.find("“") != std::string_view::npos) return "; use straight quotes";
  if (value.find('\\') != std::string_view::npos) return "; put a path with \\ in 'single quotes'";
  if (value.empty() || value.find_first_of("[{\"'") == 0) return "";
  if (value.find_first_of("+-0123456789") != 0) return "; text needs \"quotes\"";
  return value.find(',') != std::string_view::npos
             ? "; a number needs a decimal point, and a list [brackets]"
             : "; a number stands alone, in the unit that its key names";
}

toml::table parse_toml(const std::string& text, const std::string& name) {
  check_key_depth(text, name);
  try {
    return toml::parse(text, name);
  } catch (const toml::parse_error& error) {
    const auto lines = split(text, '\n');
    const std::size_t number = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
    const std::string_view line = trim(lines[number - 1]).substr(0, 100);
    throw InputError(fmt::format("{}:{}: cannot read '{}'{} ({})", name, number, line,
                                 syntax_hint(line), error.description()));
  }
}

// The value as TOML would read it, or else as text.
toml::table parse_override(const std::string& value) {
  try {
    check_key_depth(value, "--set");
    toml::table parsed = toml::parse("value = " + value);
    if (parsed.size() == 1 && !parsed["value"].is_table()) return parsed;
  } catch (const toml::parse_error&) {
    return toml::table{{"value", value}};
  }
  return toml::table{{"value", value}};
}

// Returns the key's path and the value as typed.
std::pair<std::vector<std::string>, std::string> apply_override(toml::table& values,
                                                                std::string_view assignment) {
  const std::size_t equals = assignment.find('=');
  const auto parts = split(trim(assignment.substr(0, equals)), '.');
  if (equals == std::string_view::npos || parts.size() > kMaxKeyDepth ||
      std::ranges::any_of(parts, &std::string_view::empty)) {
    throw InputError(
        fmt::format("--set {}: write KEY=VALUE, such as --set control.gain=3", assignment));
  }
  toml::table* table = &values;
  for (const std::string_view part : std::span(parts).first(parts.size() - 1)) {
    table = table->emplace<toml::table>(part).first->second.as_table();
    if (table == nullptr) {
      throw InputError(fmt::format("--set {}: {} is a value, not a table", assignment, part));
    }
  }
  const std::string typed(trim(assignment.substr(equals + 1)));
  table->insert_or_assign(parts.back(), *parse_override(typed).get("value"));
  return {{parts.begin(), parts.end()}, typed};
}

}  // namespace

std::vector<std::string> preset_names() {
  std::vector<std::string> names;
  for (const EmbeddedFile& file : preset_files()) names.push_back(fs::path(file.name).stem());
  return names;
}

std::optional<std::string_view> preset_text(std::string_view name) {
  for (const EmbeddedFile& file : preset_files()) {
    if (fs::path(file.name).stem() == name) return file.content;
  }
  return std::nullopt;
}

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    const auto code = static_cast<unsigned char>(c);
    quoted += code < 0x20 || code == 0x7F ? fmt::format("\\u{:04X}", code) : std::string(1, c);
  }
  return quoted + '"';
}

std::string toml_key(const std::vector<std::string>& path) {
  std::string key;
  for (const std::string& part : path) {
    const bool bare = !part.empty() && std::ranges::all_of(part, [](unsigned char c) {
      return std::isalnum(c) != 0 || c == '_' || c == '-';
    });
    key += (key.empty() ? "" : ".") + (bare ? part : toml_string(part));
  }
  return key;
}

Settings Settings::load(const std::string& cell, const std::vector<std::string>& overrides) {
  std::error_code error;
  const bool is_file = fs::exists(cell, error) && !fs::is_directory(cell, error);
  if (const auto preset = preset_text(cell); preset && !is_file) {
    return parse(std::string(*preset), cell, {}, overrides);
  }
  if (!fs::exists(cell, error) && cell.find_first_of("./") == std::string::npos) {
    throw InputError(
        fmt::format("{}: no such file or preset; {}", cell, suggest(cell, preset_names())));
  }
  return parse(read_text(cell, kMaxFileBytes), cell, fs::path(cell).parent_path(), overrides);
}

Settings Settings::parse(std::string text, std::string name, const fs::path& folder,
                         const std::vector<std::string>& overrides) {
  auto document = std::make_shared<Section::Document>();
  document->values = parse_toml(text, name);
  document->text = std::move(text);
  document->name = std::move(name);
  document->folder = folder;
  for (const std::string& assignment : overrides) {
    auto [path, typed] = apply_override(document->values, assignment);
    document->overrides[path] = std::move(typed);
  }

  const Section root(document, {});
  if (const int format = root.integer("format", {1, 1e6}, kCellFormat); format > kCellFormat) {
    root.fail("format", fmt::format("this Parvis reads format {}, and the file has {}; it needs a "
                                    "newer Parvis",
                                    kCellFormat, format));
  }
  return Settings(root);
}

Settings Settings::with(const std::vector<std::string>& overrides) const {
  const Section::Document& document = *root_.document_;
  std::vector<std::string> all;
  all.reserve(document.overrides.size() + overrides.size());
  for (const auto& [path, typed] : document.overrides) {
    all.push_back(fmt::format("{}={}", fmt::join(path, "."), typed));
  }
  all.insert(all.end(), overrides.begin(), overrides.end());
  return parse(document.text, document.name, document.folder, all);
}

const std::string& Settings::name() const { return root_.document_->name; }

const std::string& Settings::source_text() const { return root_.document_->text; }

void Settings::save_resolved(const fs::path& folder) const {
  const Section::Document& document = *root_.document_;
  std::string text = "# The cell of this run, with every value resolved.\n";
  for (const auto& visit : document.visits) {
    // An empty table can still mean something: [cameras.left] is a camera.
    if (visit.resolved.empty() && document.find_table(visit.table) == nullptr) continue;
    if (!visit.table.empty()) text += fmt::format("\n[{}]\n", toml_key(visit.table));
    for (const auto& [key, value] : visit.resolved) {
      text += fmt::format("{} = {}\n", toml_key({key}), value);
    }
  }
  for (const auto& [copy, original] : document.kept_files) {
    write_file(folder / copy, read_bytes(original, kMaxKeptFileBytes), Overwrite::kAllow);
  }
  write_file(folder / "cell.toml", text, Overwrite::kAllow);
}

}  // namespace parvis
