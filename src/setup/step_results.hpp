#pragma once

#include <filesystem>
#include <mutex>
#include <nlohmann/json.hpp>

#include "devices/io/finding.hpp"

namespace parvis {

/// Of what StepResults saves. Throws InputError.
[[nodiscard]] std::map<std::string, Findings> parse_step_results(std::string_view text);

/// What each part of the set-up has found, by its name. They are kept in a file beside the cell, so
/// that the work can go on another day; a run never reads it. Any thread may use it.
class StepResults {
 public:
  /// A file that is missing or damaged counts as empty.
  explicit StepResults(std::filesystem::path file);

  /// A part is done unless it has found a problem.
  void report(const std::string& name, const Findings& findings);
  void add(const std::string& name, const Finding& finding);
  /// Those whose names begin with any of these.
  void forget(std::initializer_list<std::string_view> beginnings);
  [[nodiscard]] bool done(const std::string& name) const;

  /// {NAME: [{level, text}]}
  [[nodiscard]] nlohmann::json to_json() const;
  /// If anything has changed. Apart from the rest, which the tick's thread may call.
  void save();

 private:
  std::filesystem::path file_;
  mutable std::mutex mutex_;
  std::map<std::string, Findings> results_;
  bool changed_ = false;
};

[[nodiscard]] nlohmann::json findings_json(const Findings& findings);

}  // namespace parvis
