#pragma once

#include <Eigen/Core>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>

#include "core/csv_writer.hpp"

namespace parvis {

/// What became of one part or drop.
struct Attempt {
  double t = 0;  ///< Of the grip or contact; without one, when the outcome was certain.
  bool success = false;
  std::string outcome;                     ///< One word: "placed", "caught", "too_late", "slipped".
  std::string why{};                       ///< Of a failure, in a sentence.
  std::string kind{};                      ///< Such as its colour.
  std::optional<int> object{};             ///< Its id in Outputs::objects, as the video shows it.
  std::optional<Eigen::Vector3d> place{};  ///< Where it was at `t`, in the cell's frame.
  std::optional<double> error{};           ///< In metres; see AttemptWords::error.
  std::string believed{};                  ///< The outcome as the controller has it.
  /// Of a part in a tray: from its pocket's centre, and from the tray's angle.
  std::optional<double> offset{};
  std::optional<double> twist{};
};

/// How a task's attempts are spoken of.
struct AttemptWords {
  std::string things;   ///< "parts", "drops"
  std::string success;  ///< "placed", "caught"
  std::string error;    ///< What Attempt::error measures: "from the cup to the part's centre".
};

/// A run's attempts.csv, written as it goes, and their part of its summary.
class AttemptTable {
 public:
  /// `true_outcomes` if the simulator judges them, and not the controller's belief.
  AttemptTable(const std::filesystem::path& folder, AttemptWords words, bool true_outcomes);

  /// Throws DeviceError if the disk fails.
  void add(const Attempt& attempt);

  [[nodiscard]] int count() const noexcept { return count_; }
  [[nodiscard]] int successes() const noexcept { return successes_; }
  [[nodiscard]] const std::optional<Attempt>& last() const noexcept { return last_; }
  /// For a picture: "11 of 12 parts placed; #12 red: too_late".
  [[nodiscard]] std::string tally() const;

  /// Adds `attempts`, `successes` and `outcomes`. The summary's errors become the attempts'.
  void summarize(nlohmann::ordered_json& summary) const;

 private:
  CsvWriter csv_;
  AttemptWords words_;
  bool true_outcomes_;
  int count_ = 0;
  int successes_ = 0;
  std::map<std::string, int> outcomes_;
  std::optional<Attempt> last_;
  int errors_ = 0;
  double squared_errors_ = 0;
  double max_error_ = 0;
  double last_error_ = 0;
};

}  // namespace parvis
