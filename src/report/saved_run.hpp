#pragma once

#include <cmath>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "report/log_curves.hpp"

namespace parvis {

/// A run folder as the pages need it. Only log.csv has to be there: a run that was killed has no
/// summary, and its status is kCutShort.
struct SavedRun {
  struct Event {
    double t;
    std::string name;
    std::string text;
  };

  struct TextTable {
    std::vector<std::string> header;
    std::vector<std::vector<std::string>> rows;
  };

  static constexpr const char* kCutShort = "cut short";

  std::filesystem::path folder;
  LogCurves log;
  std::string cell_text{};

  std::string status = kCutShort;
  Page::Tone tone = Page::Tone::kWarning;
  std::string message{};
  std::vector<std::string> warnings{};
  std::string cell{};
  std::string task{};
  std::string drive{};
  std::string law{};
  std::string seed{};
  bool errors_are_true = false;
  double rms_error_mm = NAN;
  double max_error_mm = NAN;
  double final_error_mm = NAN;
  double in_view_rms_error_mm = NAN;
  double return_error_mm = NAN;
  std::vector<Event> events{};
  std::vector<TextTable> timing{};

  /// The true error if the log has one, else the measured.
  [[nodiscard]] const Trace& error() const {
    return log.true_error.has_values() ? log.true_error : log.measured_error;
  }
};

/// Throws InputError if `folder` is no run folder, or a file in it is damaged.
[[nodiscard]] SavedRun read_saved_run(const std::filesystem::path& folder);

}  // namespace parvis
