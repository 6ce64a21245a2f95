#pragma once

#include <nlohmann/json.hpp>

#include "cell/io/open_cell_io.hpp"
#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"
#include "core/files.hpp"
#include "parvis/cell/run.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

struct RunOptions {
  /// By default a new folder under runs/.
  std::optional<std::filesystem::path> folder{};
  Overwrite overwrite = Overwrite::kRefuse;
  bool video = false;
  CellIoOptions io{};
  RunHooks hooks{};  ///< Besides those that the cell itself asks for.
};

/// As summary.json and `--json` have it.
[[nodiscard]] std::string_view name_of(RunEnd end);

struct RunResult {
  std::filesystem::path folder;
  RunEnd end = RunEnd::kDone;
  std::string message{};  ///< Why, unless it is done.
  nlohmann::ordered_json summary{};
  std::optional<Timing> timing{};

  /// The first cause stands.
  void end_with(RunEnd how, const std::string& why) {
    if (end != RunEnd::kDone) return;
    end = how;
    message = why;
  }

  /// Whatever `step` throws ends the run in good order.
  template <typename Step>
  void attempt(Step step) {
    try {
      step();
    } catch (const InputError& error) {
      end_with(RunEnd::kBadInput, error.what());
    } catch (const std::exception& error) {
      end_with(RunEnd::kStopped, error.what());
    }
  }
};

/// Runs the cell's task and leaves a run folder, all but its report. What goes wrong before the
/// task starts is thrown; after that the robot is brought to rest, and the result says why.
[[nodiscard]] RunResult run_cell(const Cell& given, const RunOptions& options, JobMonitor& caller);

struct ReplayResult {
  std::int64_t ticks = 0;
  /// Of any joint's command from the recorded one, in degrees, degrees a second or N·m.
  double max_difference = 0;
  std::optional<double> first_difference_time{};
};

/// Feeds a run's recorded inputs through the tick again. The inputs do not react to the new
/// commands, so with overrides this shows where a change first matters, not how it ends.
[[nodiscard]] ReplayResult replay_run(const std::filesystem::path& folder,
                                      const std::vector<std::string>& overrides);

}  // namespace parvis
