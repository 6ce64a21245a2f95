#include "cell/run/run.hpp"

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/cell_views.hpp"
#include "cell/model/task_setup.hpp"
#include "cell/record/background_sink.hpp"
#include "cell/record/run_folder.hpp"
#include "cell/record/run_recorder.hpp"
#include "cell/run/ros_bridge.hpp"
#include "cell/run/wiring.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

constexpr int kFinalFrames = 50;
constexpr double kMaxBacklog = 5;  // s of log that may wait for the disk

std::optional<Schedule> schedule_of(const Cell& cell, const CellIo& io) {
  const auto motion = io.motion_duration();
  if (!motion || !cell.task->type.follows) return std::nullopt;
  // csm-velocity closes an error as exp(-gain t); the other laws are there within a second.
  const bool slow = cell.control.law == "csm-velocity";
  const double settle = slow ? std::clamp(9 / cell.control.follow.law.gain, 1.0, 20.0) : 1;
  return Schedule{*motion, settle, kFinalFrames * cell.rig->cameras.front().period};
}

void end_with(RunResult& result, RunEnd end, const std::string& message) {
  if (result.end != RunEnd::kDone) return;  // the first cause stands
  result.end = end;
  result.message = message;
}

// Whatever `step` throws ends the run in good order.
template <typename Step>
void attempt(RunResult& result, Step step) {
  try {
    step();
  } catch (const InputError& error) {
    end_with(result, RunEnd::kBadInput, error.what());
  } catch (const std::exception& error) {
    end_with(result, RunEnd::kStopped, error.what());
  }
}

// What lasts for one tick only is wiped, and the hooks have their say.
void gather_signals(const RunHooks& hooks, Inputs& inputs) {
  static_cast<Signals&>(inputs) = {.finish = inputs.finish, .goal = inputs.goal};
  for (const auto& hook : hooks) hook->before_tick(inputs);
}

// A clear takes effect only once the robots stand and their drives have recovered, so it is held
// for a while. That is counted in ticks, since the drives may keep the loop waiting.
class HeldClear {
 public:
  explicit HeldClear(double period) : length_(std::lround(kClearTime / period)) {}

  void apply(Inputs& inputs, const Outputs& last) noexcept {
    left_ = inputs.clear ? length_ : left_ - 1;
    if (left_ < 0 || inputs.stop || !last.stopped()) left_ = 0;
    inputs.clear = left_ > 0;
  }

 private:
  static constexpr double kClearTime = 0.5;
  long length_;
  long left_ = 0;
};

void loop(const Cell& cell, Controller& controller, CellIo& io, RunRecorder& recorder,
          const RunHooks& hooks, std::optional<double> duration, RunResult& result,
          JobMonitor& monitor) {
  const TickSink record = [&](const Inputs& inputs, const Outputs& outputs,
                              const std::optional<GroundTruth>& truth,
                              std::vector<AnnotatedFrame>& frames) {
    monitor.progress(duration ? "Running" : "Running (Ctrl-C stops)",
                     duration ? to_seconds(inputs.time) / *duration : 0);
    recorder.record(inputs, outputs, truth, frames);
    for (const auto& hook : hooks) hook->after_tick(inputs, outputs, truth, frames);
  };
  const bool attended = std::ranges::any_of(hooks, &RunHook::is_operator);
  std::optional<BackgroundSink> background;
  if (cell.real_time()) background.emplace(record, kMaxBacklog / cell.model().period);

  std::vector<AnnotatedFrame> frames;
  io.set_frame_sink(
      [&frames](AnnotatedFrame annotated) { frames.push_back(std::move(annotated)); });
  io.set_looking(cell.task->type.looks);
  Inputs inputs;
  Outputs outputs;
  HeldClear clear(cell.model().period);
  do {
    attempt(result, [&] { io.sense(inputs); });
    const double t = to_seconds(inputs.time);
    gather_signals(hooks, inputs);
    const bool interrupted = monitor.interrupted();
    inputs.stop = inputs.stop || interrupted;
    clear.apply(inputs, outputs);
    if (outputs.stopped()) inputs.goal.reset();  // a clear alone must not set the robot going
    inputs.finish = inputs.finish || result.end != RunEnd::kDone || outputs.task_done ||
                    io.ended() || (duration && t >= *duration);
    make_loggable(inputs);
    controller.tick(inputs, outputs);
    io.act(outputs);

    attempt(result, [&] {
      background ? background->push(inputs, outputs, io.truth(), frames)
                 : record(inputs, outputs, io.truth(), frames);
    });
    frames.clear();
    const bool may_be_cleared = attended && !interrupted && !inputs.finish;
    if (outputs.stopped() && !may_be_cleared && result.end == RunEnd::kDone) {
      end_with(result, RunEnd::kStopped, describe_stop(cell, outputs, io));
    }
  } while (!inputs.finish || !outputs.at_rest());
  io.set_frame_sink({});
  if (background) attempt(result, [&] { background->finish(); });
  for (const auto& hook : hooks) attempt(result, [&] { hook->finish(); });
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

void conclude(const Cell& cell, RunRecorder& recorder, const RunHooks& hooks,
              const std::optional<Schedule>& schedule, RunResult& result, JobMonitor& monitor) {
  attempt(result, [&] { recorder.finish(); });
  if (const auto failure = recorder.failure()) end_with(result, RunEnd::kFailed, *failure);
  for (const auto& hook : hooks) {
    if (const auto failure = hook->failure()) end_with(result, RunEnd::kFailed, *failure);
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
  for (const auto& event : summary["events"]) {
    if (event["name"] == "gain_reduced") monitor.warn(event["text"].get<std::string>());
  }
  attempt(result, [&] {
    const auto text = summary.dump(2, ' ', false, nlohmann::json::error_handler_t::replace);
    write_file(result.folder / "summary.json", text + "\n", Overwrite::kAllow);
  });
}

}  // namespace

std::string_view name_of(RunEnd end) {
  constexpr std::array kStatuses{"done", "failed", "error", "stopped"};
  return kStatuses.at(static_cast<std::size_t>(end));
}

RunResult run_cell(const Cell& cell, const RunOptions& options, JobMonitor& monitor) {
  if (options.folder) check_run_folder(*options.folder, options.overwrite);
  std::string views_text;
  try {
    if (cell.task->type.looks) views_text = obtain_views(cell, monitor);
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
  if (auto ros = make_ros_bridge(cell, monitor)) hooks.push_back(std::move(ros));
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
  loop(cell, controller, *io, recorder, hooks, duration, result, monitor);
  result.timing = io->timing();
  io.reset();  // the drives hold while the rest is written
  conclude(cell, recorder, hooks, schedule, result, monitor);
  return result;
}

}  // namespace parvis
