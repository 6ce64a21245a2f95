#pragma once

#include <toml++/toml.h>

#include <map>

#include "cell/settings/settings.hpp"

namespace parvis {

/// What the Sections of one cell file share.
struct Section::Document {
  using KeyPath = std::vector<std::string>;

  /// What has been asked of one table.
  struct Visit {
    KeyPath table;
    std::vector<std::string> known_keys;
    std::vector<std::pair<std::string, std::string>> resolved;  // key, and its value as TOML
  };

  std::string name;
  std::filesystem::path folder;
  std::string text;
  toml::table values;
  std::map<KeyPath, std::string> overrides;  // as typed
  std::vector<Visit> visits;                 // in the order of reading
  std::map<std::string, std::filesystem::path> kept_files;

  [[nodiscard]] const toml::table* find_table(const KeyPath& table) const;
  [[nodiscard]] const std::string* find_override(KeyPath table, std::string_view key) const;
  Visit& visit(const KeyPath& table);

  /// Makes `key` known, and returns its value if the file has one.
  const toml::node* ask(const KeyPath& table, std::string_view key);
  void resolve(const KeyPath& table, std::string_view key, std::string toml_value);
};

[[nodiscard]] std::string toml_string(std::string_view text);
/// "a.b.c", quoting the parts that need it.
[[nodiscard]] std::string toml_key(const std::vector<std::string>& path);

}  // namespace parvis
