#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "parvis/robot/drive.hpp"
#include "parvis/vision/detection.hpp"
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
  /// Takes the place of [target] too; give this or `detector`.
  DetectionFunction detect{};
};

/// How a run ended, in the order of the program's exit status.
enum class RunEnd {
  kDone,
  kFailed,    ///< Nothing broke, but the job was not done: never seen, out of reach.
  kBadInput,  ///< A recording or a detector proved broken on the way.
  kStopped,   ///< A device fault, or a stop for safety or by request.
};

struct RunOutcome {
  RunEnd end = RunEnd::kDone;
  std::string message;  ///< Why, unless it is done.
  /// The run folder. `parvis report` makes its page, and `parvis replay` replays it.
  std::filesystem::path folder;
  std::optional<double> rms_error;  ///< In metres, as in summary.json.
  std::vector<std::string> warnings;
};

/// Does what `parvis run --yes` does, with parts of your own: a real robot moves without a
/// question. Throws an Error for what goes wrong before the task starts. After that the robot is
/// brought to rest, and the outcome says why.
[[nodiscard]] RunOutcome run(const RunRequest& request);

}  // namespace parvis
