#include "cell/run.hpp"

#include "cell/background_sink.hpp"
#include "cell/cell_views.hpp"
#include "cell/ros_bridge.hpp"
#include "cell/run_folder.hpp"
#include "cell/run_recorder.hpp"
#include "cell/session.hpp"
#include "cell/task_setup.hpp"
#include "cell/wiring.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

constexpr int kFinalFrames = 50;
constexpr double kLongestBacklog = 5;  // s of log that may wait for the disk

std::optional<Schedule> schedule_of(const Cell& cell, const Station& station) {
  const auto motion = station.motion_duration();
  if (!motion || !cell.task->traits.follows) return std::nullopt;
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

// What lasts for one tick only is wiped, and the attachments have their say.
void gather_signals(const Attachments& attachments, Inputs& inputs) {
  static_cast<Signals&>(inputs) = {.finish = inputs.finish, .goal = inputs.goal};
  for (const auto& attachment : attachments) attachment->before_tick(inputs);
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

void loop(const Cell& cell, Controller& controller, Station& station, RunRecorder& recorder,
          const Attachments& attachments, std::optional<double> duration, RunResult& result,
          Observer& observer) {
  const TickSink record = [&](const Inputs& inputs, const Outputs& outputs,
                              const std::optional<GroundTruth>& truth, std::vector<Shot>& shots) {
    observer.progress(duration ? "Running" : "Running (Ctrl-C stops)",
                      duration ? to_seconds(inputs.time) / *duration : 0);
    recorder.record(inputs, outputs, truth, shots);
    for (const auto& attachment : attachments)
      attachment->after_tick(inputs, outputs, truth, shots);
  };
  const bool attended = std::ranges::any_of(attachments, &Attachment::is_operator);
  std::optional<BackgroundSink> background;
  if (cell.real_time()) background.emplace(record, kLongestBacklog / cell.model().period);

  std::vector<Shot> shots;
  station.set_shot_sink([&shots](Shot shot) { shots.push_back(std::move(shot)); });
  station.set_looking(cell.task->traits.looks);
  Inputs inputs;
  Outputs outputs;
  HeldClear clear(cell.model().period);
  do {
    attempt(result, [&] { station.sense(inputs); });
    const double t = to_seconds(inputs.time);
    gather_signals(attachments, inputs);
    const bool interrupted = observer.interrupted();
    inputs.stop = inputs.stop || interrupted;
    clear.apply(inputs, outputs);
    if (outputs.stopped()) inputs.goal.reset();  // a clear alone must not set the robot going
    inputs.finish = inputs.finish || result.end != RunEnd::kDone || outputs.task_done ||
                    station.ended() || (duration && t >= *duration);
    make_loggable(inputs);
    controller.tick(inputs, outputs);
    station.act(outputs);

    attempt(result, [&] {
      background ? background->push(inputs, outputs, station.truth(), shots)
                 : record(inputs, outputs, station.truth(), shots);
    });
    shots.clear();
    const bool may_be_cleared = attended && !interrupted && !inputs.finish;
    if (outputs.stopped() && !may_be_cleared && result.end == RunEnd::kDone) {
      end_with(result, RunEnd::kStopped, describe_stop(cell, outputs, station));
    }
  } while (!inputs.finish || !outputs.at_rest());
  station.set_shot_sink({});
  if (background) attempt(result, [&] { background->finish(); });
  for (const auto& attachment : attachments) attempt(result, [&] { attachment->finish(); });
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

void conclude(const Cell& cell, RunRecorder& recorder, const Attachments& attachments,
              const std::optional<Schedule>& schedule, RunResult& result, Observer& observer) {
  attempt(result, [&] { recorder.finish(); });
  if (const auto failure = recorder.failure()) end_with(result, RunEnd::kFailed, *failure);
  for (const auto& attachment : attachments) {
    if (const auto failure = attachment->failure()) end_with(result, RunEnd::kFailed, *failure);
  }

  nlohmann::ordered_json& summary = result.summary;
  summary["format"] = kRunFormat;
  summary["status"] = name_of(result.end);
  if (!result.message.empty()) summary["message"] = result.message;
  summary["cell"] = fs::path(cell.settings.name()).filename();
  summary["task"] = cell.task->traits.name;
  if (cell.task->traits.follows) summary["law"] = cell.control.law;
  summary["drive"] = cell.robots.front().drive_type;
  if (cell.simulated_drive()) summary["seed"] = cell.seed;
  recorder.summarize(schedule, summary);
  for (const auto& attachment : attachments) attachment->summarize(summary);
  if (result.timing) summary["timing"] = to_json(*result.timing);
  for (const auto& event : summary["events"]) {
    if (event["name"] == "gain_reduced") observer.warn(event["text"].get<std::string>());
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

RunResult run_cell(const Cell& cell, const RunOptions& options, Observer& observer) {
  if (options.folder) check_run_folder(*options.folder, options.overwrite);
  std::string views_text;
  try {
    if (cell.task->traits.looks) views_text = obtain_views(cell, observer);
  } catch (const SafetyStop& stop) {
    RunResult result{start_folder(cell, options, ""), RunEnd::kStopped, stop.what()};
    RunRecorder recorder(cell, result.folder, false);
    conclude(cell, recorder, {}, {}, result, observer);
    return result;
  }
  const StoredViews views = views_in(cell, views_text);
  Controller controller = make_controller(cell, views);

  StationOptions station_options = options.station;
  station_options.lookout = lookout_for(cell, views);
  Attachments attachments = cell.task->attachments(cell);
  attachments.insert(attachments.end(), options.attachments.begin(), options.attachments.end());
  if (auto ros = make_ros_bridge(cell, observer)) attachments.push_back(std::move(ros));
  for (const auto& attachment : attachments) attachment->prepare(station_options.lookout);
  station_options.paced = std::ranges::any_of(attachments, &Attachment::needs_wall_clock);
  auto station = open_station(cell, station_options, observer);
  const auto schedule = std::ranges::any_of(attachments, &Attachment::is_operator)
                            ? std::nullopt
                            : schedule_of(cell, *station);
  const auto duration =
      cell.control.duration || !schedule ? cell.control.duration : schedule->total();

  RunResult result{start_folder(cell, options, views_text)};
  RunRecorder recorder(cell, result.folder, options.video);
  for (const auto& attachment : attachments) {
    attachment->start(*station, result.folder);
    if (const AttemptTable* attempts = attachment->attempts()) recorder.show(*attempts);
  }
  loop(cell, controller, *station, recorder, attachments, duration, result, observer);
  result.timing = station->timing();
  station.reset();  // the drives hold while the rest is written
  conclude(cell, recorder, attachments, schedule, result, observer);
  return result;
}

}  // namespace parvis
