#include "cell/run/run.hpp"

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/cell_views.hpp"
#include "cell/load/robot_sense.hpp"
#include "cell/model/task_setup.hpp"
#include "cell/record/run_folder.hpp"
#include "cell/record/run_recorder.hpp"
#include "cell/run/lost_steps.hpp"
#include "cell/run/overview.hpp"
#include "cell/run/ros_bridge.hpp"
#include "cell/run/runner.hpp"
#include "cell/run/timed_cell.hpp"
#include "cell/run/wiring.hpp"
#include "core/warning_log.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

constexpr int kFinalFrames = 50;

std::optional<Schedule> schedule_of(const Cell& cell, const CellIo& io) {
  const auto motion = io.motion_duration();
  if (!motion || !cell.task->type.follows || cell.scripted) return std::nullopt;
  // csm-velocity closes an error as exp(-gain t); the other laws are there within a second.
  const bool slow = cell.control.law == "csm-velocity";
  const double settle = slow ? std::clamp(9 / cell.control.follow.law.gain, 1.0, 20.0) : 1;
  return Schedule{*motion, settle, kFinalFrames * cell.rig->cameras.front().period};
}

fs::path start_folder(const Cell& cell, const RunOptions& options, const std::string& views) {
  fs::path folder = make_run_folder(options.folder, cell.settings.name());
  if (!views.empty() && !cell.views_file) {
    write_file(folder / "views.json", views, Overwrite::kAllow);
    cell.settings.root().section("calibration").record("views", "views.json");
  }
  cell.settings.save_resolved(folder);
  return folder;
}

// After a stop nothing more may move.
void leave(CellIo& io, RunResult& result) {
  if (result.end == RunEnd::kDone) return result.attempt([&] { io.park(); });
  result.attempt([&] {
    if (const std::string cause = io.diagnose(); !cause.empty()) result.message += "; " + cause;
  });
}

void conclude(const Cell& cell, RunRecorder& recorder, const RunHooks& hooks,
              const std::optional<Schedule>& schedule, RunResult& result, const WarningLog& log) {
  result.attempt([&] { recorder.finish(); });
  if (const auto failure = recorder.failure()) result.end_with(RunEnd::kFailed, *failure);
  for (const auto& hook : hooks) {
    if (const auto failure = hook->failure()) result.end_with(RunEnd::kFailed, *failure);
  }

  nlohmann::ordered_json& summary = result.summary;
  summary["format"] = kRunFormat;
  summary["status"] = name_of(result.end);
  if (!result.message.empty()) summary["message"] = result.message;
  summary["cell"] = fs::path(cell.settings.name()).filename();
  summary["task"] = cell.task->type.name;
  if (cell.task->type.follows) summary["law"] = cell.control.law;
  summary["drive"] = cell.robots.front().drive_type->name;
  if (cell.simulated_drive()) summary["seed"] = cell.seed;
  recorder.summarize(schedule, summary);
  for (const auto& hook : hooks) hook->summarize(summary);
  if (result.timing) summary["timing"] = to_json(*result.timing);
  summary["warnings"] = log.warnings();
  result.attempt([&] {
    const auto text = summary.dump(2, ' ', false, nlohmann::json::error_handler_t::replace);
    write_file(result.folder / "summary.json", text + "\n", Overwrite::kAllow);
  });
}

}  // namespace

std::string_view name_of(RunEnd end) {
  constexpr std::array kStatuses{"done", "failed", "error", "stopped"};
  return kStatuses.at(static_cast<std::size_t>(end));
}

RunResult run_cell(const Cell& given, const RunOptions& options, JobMonitor& caller) {
  WarningLog monitor(caller);
  if (options.folder) check_run_folder(*options.folder, options.overwrite);
  for (const std::string& doubt : suspected_radians(given.settings.root())) monitor.warn(doubt);
  Cell cell = set_up_simulated(given, monitor);
  cell.scripted = given.scripted;
  std::string views_text;
  try {
    if (cell.task->needs_views()) views_text = obtain_views(cell, monitor);
  } catch (const SafetyStop& stop) {
    RunResult result{start_folder(cell, options, ""), RunEnd::kStopped, stop.what()};
    RunRecorder recorder(cell, result.folder, false);
    conclude(cell, recorder, {}, {}, result, monitor);
    return result;
  }
  const StoredViews views = views_in(cell, views_text);
  Controller controller = make_controller(cell, views);

  CellIoOptions io_options = options.io;
  io_options.selection = detectors_for(cell, views);
  RunHooks hooks = cell.task->hooks(cell);
  hooks.insert(hooks.end(), options.hooks.begin(), options.hooks.end());
  if (auto watch = make_lost_steps_watch(cell)) hooks.push_back(std::move(watch));
  if (auto ros = make_ros_bridge(cell, monitor)) hooks.push_back(std::move(ros));
  if (options.video && cell.rig && cell.rig->overview && cell.cameras.front().simulated()) {
    hooks.push_back(make_overview_video());
  }
  for (const auto& hook : hooks) hook->prepare(io_options.selection);
  io_options.paced = std::ranges::any_of(hooks, &RunHook::needs_wall_clock);
  auto io = open_cell_io(cell, io_options, monitor);
  const auto schedule =
      std::ranges::any_of(hooks, &RunHook::is_operator) ? std::nullopt : schedule_of(cell, *io);
  const auto duration =
      cell.control.duration || !schedule ? cell.control.duration : schedule->total();

  RunResult result{start_folder(cell, options, views_text)};
  RunRecorder recorder(cell, result.folder, options.video);
  for (const auto& hook : hooks) {
    hook->start(*io, result.folder);
    if (const AttemptTable* attempts = hook->attempts()) recorder.show(*attempts);
  }
  Runner({cell, controller, *io, recorder, hooks, monitor}, duration, result).run();
  result.timing = io->timing();
  leave(*io, result);
  io.reset();  // the drives hold while the rest is written
  conclude(cell, recorder, hooks, schedule, result, monitor);
  return result;
}

}  // namespace parvis
