#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "parvis/robot/drive.hpp"
#include "parvis/vision/detector.hpp"

namespace parvis {

struct RunRequest {
  std::string cell;                      ///< A file, or a preset's name.
  std::vector<std::string> overrides{};  ///< Each is KEY=VALUE.
  /// It must be new or empty. By default a new one under runs/.
  std::optional<std::filesystem::path> folder{};

  /// One for each robot whose `drive.type` is "custom". Stamp readings with
  /// std::chrono::steady_clock.
  std::vector<Drive*> drives{};
  /// Makes a camera's detector for the target, in place of [target].
  std::function<std::unique_ptr<Detector>(int camera)> detector{};
  /// Asked in every tick, on the control thread. True brakes the robot and ends the run.
  std::function<bool()> stop{};
};

struct RunOutcome {
  bool done = false;    ///< It went to its end, and the job did not fail.
  std::string message;  ///< If not, why.
  /// The run folder. `parvis report` makes its page, and `parvis replay` replays it.
  std::filesystem::path folder;
  std::optional<double> rms_error;  ///< In metres, as in summary.json.
  std::vector<std::string> warnings;
};

/// Does what `parvis run --yes` does, with parts of your own: a real robot moves without a question.
/// Throws an Error for what goes wrong before the task starts. After that the robot is brought to
/// rest, and the outcome says why.
[[nodiscard]] RunOutcome run(const RunRequest& request);

}  // namespace parvis
