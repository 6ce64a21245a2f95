// Reads and checks the values of one table of a cell file.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "cell/settings/settings_document.hpp"
#include "core/files.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using KeyPath = std::vector<std::string>;

KeyPath child(KeyPath table, std::string_view key) {
  if (!key.empty()) table.emplace_back(key);
  return table;
}

std::string as_toml(const toml::node& node) {
  std::ostringstream text;
  text << toml::toml_formatter(node, toml::format_flags::allow_unicode_strings);
  return text.str();
}

std::string found(const toml::node& node) {
  return node.is_table() ? "found a table" : "found " + as_toml(node).substr(0, 80);
}

bool contains(const std::vector<std::string>& words, std::string_view word) {
  return std::ranges::find(words, word) != words.end();
}

std::string toml_list(const std::vector<double>& values) {
  return fmt::format("[{}]", fmt::join(values, ", "));
}

double checked_number(const Section& section, std::string_view key, const toml::node& node,
                      Range range) {
  if (!node.is_number()) section.fail(key, fmt::format("needs a number, {}", found(node)));
  const double value = node.value_or(std::nan(""));
  if (!(value >= range.min && value <= range.max)) {
    const bool metres = key.ends_with("_mm") && value * 1000 >= range.min &&
                        value * 1000 <= range.max && std::abs(value) < range.min;
    section.fail(key, fmt::format("must be from {:g} to {:g}, {}{}", range.min, range.max,
                                  found(node), metres ? "; is that metres instead of mm?" : ""));
  }
  return value;
}

std::vector<double> checked_numbers(const Section& section, std::string_view key,
                                    const toml::node& node, std::size_t count, Range range) {
  const toml::array* list = node.as_array();
  if (list == nullptr || (count != 0 && list->size() != count)) {
    section.fail(key, fmt::format("needs a [list] of {}numbers, {}",
                                  count == 0 ? "" : fmt::format("{} ", count), found(node)));
  }
  std::vector<double> values;
  for (const toml::node& item : *list) values.push_back(checked_number(section, key, item, range));
  return values;
}

std::string checked_choice(const Section& section, std::string_view key, const std::string& word,
                           const std::vector<std::string>& choices) {
  for (const std::string& choice : choices) {
    if (lower_case(choice) == lower_case(trim(word))) return choice;
  }
  section.fail(key, fmt::format("there is no '{}'; {}", word, suggest(word, choices)));
}

// FNV-1a, which unlike std::hash is the same on every machine.
std::string digest_of(const std::filesystem::path& file) {
  constexpr std::size_t kMaxBytes = 256 << 20;
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char byte : read_bytes(file, kMaxBytes)) {
    hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001B3;
  }
  return fmt::format("(a file with the digest {:016x})", hash);
}

}  // namespace

const toml::table* Section::Document::find_table(const KeyPath& table) const {
  const toml::table* reached = &values;
  for (const std::string& part : table) {
    if (reached != nullptr) reached = reached->get_as<toml::table>(part);
  }
  return reached;
}

const std::string* Section::Document::find_override(KeyPath table, std::string_view key) const {
  const auto match = overrides.find(child(std::move(table), key));
  return match == overrides.end() ? nullptr : &match->second;
}

Section::Document::Visit& Section::Document::visit(const KeyPath& table) {
  const auto match = std::ranges::find(visits, table, &Visit::table);
  return match != visits.end() ? *match : visits.emplace_back(Visit{table, {}, {}});
}

const toml::node* Section::Document::ask(const KeyPath& table, std::string_view key) {
  if (auto& known = visit(table).known_keys; !contains(known, key)) known.emplace_back(key);
  const toml::table* holder = find_table(table);
  return holder == nullptr ? nullptr : holder->get(key);
}

void Section::Document::resolve(const KeyPath& table, std::string_view key,
                                std::string toml_value) {
  auto& resolved = visit(table).resolved;
  std::erase_if(resolved, [&](const auto& entry) { return entry.first == key; });
  resolved.emplace_back(key, std::move(toml_value));
}

Section::Section(std::shared_ptr<Document> document, std::vector<std::string> table)
    : document_(std::move(document)), table_(std::move(table)) {
  document_->visit(table_);
}

bool Section::has(std::string_view key) const { return document_->ask(table_, key) != nullptr; }

double Section::number(std::string_view key, Range range, std::optional<double> fallback) const {
  const toml::node* node = document_->ask(table_, key);
  if (node == nullptr && !fallback) fail(key, "is missing");
  const double value = node != nullptr ? checked_number(*this, key, *node, range) : *fallback;
  document_->resolve(table_, key, fmt::format("{}", value));
  return value;
}

int Section::integer(std::string_view key, Range range, std::optional<int> fallback) const {
  const double value = number(key, range, fallback);
  if (value != std::round(value)) fail(key, fmt::format("needs a whole number, found {}", value));
  return static_cast<int>(value);
}

bool Section::flag(std::string_view key, bool fallback) const {
  const toml::node* node = document_->ask(table_, key);
  if (node != nullptr && !node->is_boolean()) fail(key, "needs true or false, " + found(*node));
  const bool value = node != nullptr ? node->value_or(false) : fallback;
  document_->resolve(table_, key, value ? "true" : "false");
  return value;
}

std::string Section::text(std::string_view key, const std::optional<std::string>& fallback) const {
  const toml::node* node = document_->ask(table_, key);
  if (node == nullptr && !fallback) fail(key, "is missing");
  std::string value;
  if (node == nullptr) {
    value = *fallback;
  } else if (node->is_string()) {
    value = node->as_string()->get();
  } else if (const std::string* typed = document_->find_override(table_, key)) {
    value = *typed;
  } else if (node->is_integer()) {
    value = as_toml(*node);
  } else {
    fail(key, "needs text in \"quotes\", " + found(*node));
  }
  record(key, value);
  return value;
}

std::string Section::choice(std::string_view key, const std::vector<std::string>& choices,
                            const std::optional<std::string>& fallback) const {
  if (!has(key) && !fallback) {
    fail(key, fmt::format("is missing; use one of {}", fmt::join(choices, ", ")));
  }
  std::string value = checked_choice(*this, key, text(key, fallback), choices);
  record(key, value);
  return value;
}

std::vector<double> Section::numbers(std::string_view key, std::size_t count, Range range,
                                     const std::vector<double>& fallback) const {
  const toml::node* node = document_->ask(table_, key);
  if (node == nullptr && fallback.empty()) fail(key, "is missing");
  auto values = node != nullptr ? checked_numbers(*this, key, *node, count, range) : fallback;
  document_->resolve(table_, key, toml_list(values));
  return values;
}

std::vector<double> Section::each(std::string_view key, std::size_t count, Range range,
                                  std::optional<double> fallback) const {
  const toml::node* node = document_->ask(table_, key);
  if (node != nullptr && node->is_array()) return numbers(key, count, range);
  std::vector<double> values(count, number(key, range, fallback));
  return values;
}

std::vector<std::vector<double>> Section::rows(std::string_view key, std::size_t width,
                                               Range range) const {
  const toml::node* node = document_->ask(table_, key);
  if (node == nullptr) fail(key, "is missing");
  const toml::array* list = node->as_array();
  if (list == nullptr || list->empty() || !list->front().is_array()) {
    return {numbers(key, width, range)};
  }
  std::vector<std::vector<double>> values;
  std::vector<std::string> written;
  for (const toml::node& row : *list) {
    written.push_back(
        toml_list(values.emplace_back(checked_numbers(*this, key, row, width, range))));
  }
  document_->resolve(table_, key, fmt::format("[{}]", fmt::join(written, ", ")));
  return values;
}

std::vector<std::string> Section::texts(std::string_view key) const {
  const toml::node* node = document_->ask(table_, key);
  if (node == nullptr) return {};
  if (!node->is_array()) return {text(key)};
  std::vector<std::string> values;
  std::vector<std::string> written;
  for (const toml::node& item : *node->as_array()) {
    if (!item.is_string()) fail(key, "needs a [list] of texts in \"quotes\", " + found(*node));
    written.push_back(toml_string(values.emplace_back(item.as_string()->get())));
  }
  document_->resolve(table_, key, fmt::format("[{}]", fmt::join(written, ", ")));
  return values;
}

std::vector<std::string> Section::each_choice(std::string_view key, std::size_t count,
                                              const std::vector<std::string>& choices,
                                              const std::optional<std::string>& fallback) const {
  const toml::node* node = document_->ask(table_, key);
  if (node == nullptr || !node->is_array()) {
    std::vector<std::string> same(count, choice(key, choices, fallback));
    return same;
  }
  const toml::array& list = *node->as_array();
  if (list.size() != count || !list.is_homogeneous<std::string>()) {
    fail(key, fmt::format("needs one word or a list of {}, {}", count, found(*node)));
  }
  std::vector<std::string> words;
  for (const toml::node& item : list) {
    words.push_back(checked_choice(*this, key, item.as_string()->get(), choices));
  }
  document_->resolve(table_, key, fmt::format("[\"{}\"]", fmt::join(words, "\", \"")));
  return words;
}

std::filesystem::path Section::path(std::string_view key) const {
  std::filesystem::path value = text(key);
  if (value.empty()) fail(key, "needs a file's name, found nothing");
  if (document_->find_override(table_, key) == nullptr) value = document_->folder / value;
  record(key, std::filesystem::absolute(value));
  return value;
}

std::filesystem::path Section::kept_file(std::string_view key) const {
  std::filesystem::path original = path(key);
  std::string copy = fmt::format("{}", fmt::join(child(table_, key), "-"));
  std::ranges::replace_if(copy, [](unsigned char c) { return c == '/' || c < ' '; }, '_');
  copy += original.extension().string();
  document_->kept_files[copy] = original;
  record(key, copy);
  return original;
}

void Section::record(std::string_view key, const std::string& text) const {
  document_->ask(table_, key);
  document_->resolve(table_, key, toml_string(text));
}

std::vector<std::string> Section::resolved() const {
  std::vector<std::string> lines;
  for (const auto& visit : document_->visits) {
    if (std::ranges::mismatch(table_, visit.table).in1 != table_.end()) continue;
    for (auto [key, value] : visit.resolved) {
      for (const auto& [copy, original] : document_->kept_files) {
        if (value == toml_string(copy)) value = digest_of(original);
      }
      lines.push_back(fmt::format("{} = {}", toml_key(child(visit.table, key)), value));
    }
  }
  return lines;
}

Section Section::section(std::string_view key) const {
  const toml::node* node = document_->ask(table_, key);
  if (node != nullptr && !node->is_table()) {
    fail(key,
         fmt::format("needs to be a table, [{}], {}", toml_key(child(table_, key)), found(*node)));
  }
  return {document_, child(table_, key)};
}

std::vector<std::string> Section::section_names() const {
  std::vector<std::pair<std::size_t, std::string>> by_line;
  if (const toml::table* table = document_->find_table(table_)) {
    for (const auto& [key, node] : *table) {
      const std::size_t line = node.source().begin.line;  // 0 if from --set: those come last
      if (node.is_table()) by_line.emplace_back(line == 0 ? SIZE_MAX : line, key.str());
    }
  }
  std::ranges::sort(by_line);
  std::vector<std::string> names;
  names.reserve(by_line.size());
  for (auto& [line, name] : by_line) names.push_back(std::move(name));
  return names;
}

void Section::allow(const std::vector<std::string>& keys) const {
  for (const std::string& key : keys) document_->ask(table_, key);
}

std::optional<std::string> Section::either(std::string_view a, std::string_view b) const {
  const bool has_a = has(a);
  const bool has_b = has(b);
  if (!has_a && !has_b) return std::nullopt;
  if (has_a != has_b) return std::string(has_a ? a : b);
  const bool a_typed = document_->find_override(table_, a) != nullptr;
  if (a_typed == (document_->find_override(table_, b) != nullptr)) {
    fail(b, fmt::format("give either {} or {}, not both", a, b));
  }
  return std::string(a_typed ? a : b);
}

void Section::fail(std::string_view key, std::string_view problem) const {
  const toml::table* table = document_->find_table(table_);
  const toml::node* node = table != nullptr ? table->get(key) : nullptr;
  std::string place = document_->name;
  if (document_->find_override(table_, key) != nullptr) {
    place += ", --set";
  } else if (table != nullptr && (node != nullptr || !table_.empty())) {
    const auto line = (node != nullptr ? node : table)->source().begin.line;
    if (line != 0) place += fmt::format(":{}", line);
  }
  const std::string name = toml_key(child(table_, key));
  std::string message = fmt::format("{}: {}{}{}", place, name, name.empty() ? "" : ": ", problem);

  // What is missing is often there under another spelling, in this table or in its name.
  for (const auto& visit : document_->visits) {
    const toml::table* visited = document_->find_table(visit.table);
    if (node != nullptr || visited == nullptr) continue;
    for (const auto& [present, value] : *visited) {
      const auto meant = closest(present.str(), visit.known_keys);
      if (!meant || contains(visit.known_keys, present.str()) || visited->contains(*meant))
        continue;
      message += fmt::format("; the file has {}, did you mean {}?", present.str(), *meant);
    }
  }
  throw InputError(message);
}

void Section::reject_unknown() const {
  for (const auto& visit : document_->visits) {
    const toml::table* table = document_->find_table(visit.table);
    if (table == nullptr || std::ranges::mismatch(table_, visit.table).in1 != table_.end())
      continue;
    for (const auto& [key, node] : *table) {
      if (contains(visit.known_keys, key.str())) continue;
      const std::string problem = node.is_table() ? "unknown table" : "unknown key";
      Section(document_, visit.table)
          .fail(key.str(), visit.known_keys.empty()
                               ? problem
                               : problem + "; " + suggest(key.str(), visit.known_keys));
    }
  }
}

}  // namespace parvis
