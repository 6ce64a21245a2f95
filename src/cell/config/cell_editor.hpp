#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "cell/settings/settings.hpp"

namespace parvis {

/// Makes a new cell file out of the user's, keeping their other settings, comments and layout.
class CellEditor {
 public:
  /// Starts from the text of `settings`, with its `overrides` written in and its relative paths
  /// made good for a file in `new_folder`.
  CellEditor(const Settings& settings, const std::vector<std::string>& overrides,
             const std::filesystem::path& new_folder);

  /// Keys are dotted, as in "robot.forearm_mm". `value` is TOML. The key and its table are added
  /// if missing.
  void set(const std::string& key, const std::string& value);
  /// Takes out a key, or a table with all in it, and the comments on their lines.
  void remove(const std::string& key);
  [[nodiscard]] bool has(const std::string& key) const;

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  void displace_rival(const std::string& key);
  void add(const std::string& key, const std::string& value);

  std::string text_;
};

}  // namespace parvis
