#include "cell/run/run.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "cell/load/read_cell.hpp"
#include "cell/load/task_table.hpp"
#include "cell/record/run_folder.hpp"
#include "cell/setups/teleop_setup.hpp"
#include "command.hpp"
#include "consent.hpp"
#include "console.hpp"
#include "jobs/slow_cell.hpp"
#include "live/live_page.hpp"
#include "parvis/core/error.hpp"
#include "report/attempts_report.hpp"
#include "report/run_report.hpp"

namespace parvis::app {
namespace {

const TaskType& task_type_of(const Json& summary) {
  return *find_task_type(summary["task"].get<std::string>());
}

std::string describe_errors(const Json& summary) {
  if (summary.contains("attempts")) return describe_attempts(summary);
  if (summary["rms_error_mm"].is_null() || summary["final_error_mm"].is_null()) return "";
  const Json by_encoders = summary.value("measured_rms_error_mm", Json());
  return fmt::format(
      "{} error: {:.2f} mm RMS, {:.2f} mm at most, {:.2f} mm at the end\n{}",
      summary["errors"] == "true" ? "True (simulated)" : "Measured",
      summary["rms_error_mm"].get<double>(), summary["max_error_mm"].get<double>(),
      summary["final_error_mm"].get<double>(),
      task_type_of(summary).plans && by_encoders.is_number()
          ? fmt::format("As the encoders see it: {:.2f} mm RMS\n", by_encoders.get<double>())
          : "");
}

std::string describe_timing(const std::optional<Timing>& timing) {
  if (!timing) return "";
  return fmt::format(
      "Real time: {} ticks at {:g} Hz, {} deadlines missed; its computing alone is {}schedulable\n",
      timing->ticks, 1 / timing->period, timing->missed_deadlines,
      timing->schedulability.schedulable ? "" : "not ");
}

std::string describe_steering(const Json& summary) {
  if (!task_type_of(summary).takes_gestures) return "";
  const auto count = [&](const char* name) {
    return std::count_if(summary["events"].begin(), summary["events"].end(),
                         [&](const Json& event) { return event["name"] == name; });
  };
  std::string text = fmt::format("Gestures: {} calibrated, {} engaged, {} released\n",
                                 count("calibrated"), count("engaged"), count("released"));
  if (!summary.contains("skeleton_packets")) return text;
  const Json& packets = summary["skeleton_packets"];
  text += fmt::format("Skeleton packets: {} received, {} dropped", packets.value("received", 0L),
                      packets.value("dropped", 0L));
  if (packets.contains("last_fault"))
    text += ", the last because " + packets.value("last_fault", "");
  return text + '\n';
}

ExitStatus status_of(RunEnd end) {
  constexpr std::array kStatuses{ExitStatus::kDone, ExitStatus::kJobFailed, ExitStatus::kBadInput,
                                 ExitStatus::kStopped};
  return kStatuses.at(static_cast<std::size_t>(end));
}

void announce_page(const std::string& url) {
  const char* over_the_bar = isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "";
  say(fmt::format("{}Live page: {}\n", over_the_bar, url));
}

class RunCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.optional("--seed", seed_, "The simulator's seed; the same as sim.seed");
    arguments.optional("--duration", duration_, "Seconds to run; the same as task.duration_s");
    arguments.optional("--out", folder_, "The run folder; by default a new one under runs/");
    arguments.flag("--video", options_.video, "Also write what the cameras saw, annotated");
    arguments.flag("--slow", slow_, "A trial run, at a fraction of the robot's speed");
    arguments.flag("--live", live_, "Serve a page on which to watch, stop and steer the robot");
    arguments.optional("--listen", listen_,
                       "The page's HOST, PORT or HOST:PORT; by default loopback");
    declare_consent(arguments, options_.io);
    arguments.force(options_.overwrite);
  }

  Reply run(JobMonitor& console) override {
    const LiveOptions page{listen_, cell_.overrides, announce_page};
    if (!listen_.empty() && !live_) throw InputError("--listen goes with --live");
    if (seed_) cell_.overrides.push_back(fmt::format("sim.seed={}", *seed_));
    if (duration_) cell_.overrides.push_back(fmt::format("task.duration_s={}", *duration_));
    if (folder_) options_.folder = *folder_;
    Cell cell = read_cell(Settings::load(cell_.name, cell_.overrides));
    if (slow_) cell = slowed_down(cell);
    const std::shared_ptr<LivePage> live = live_ ? make_live_page(cell, page) : nullptr;
    RunResult result = run_attended(cell, live, console);

    Reply reply{describe_errors(result.summary), std::move(result.summary), status_of(result.end)};
    reply.text += describe_steering(reply.json) + describe_timing(result.timing);
    // Ctrl-C is the usual way out of a simulation that is watched, and no error.
    if (live_ && cell.simulated_drive() && console.interrupted()) {
      reply.text.insert(0, "The run was ended by Ctrl-C.\n");
    } else {
      reply.problem = result.message;
    }
    if (!holds_run(result.folder)) {
      reply.json["run_dir"] = nullptr;
      return reply;
    }
    reply.json["run_dir"] = result.folder;
    for (const char* name : {"video.mp4", "overview.mp4"}) {
      if (!std::filesystem::exists(result.folder / name)) continue;
      reply.text += fmt::format("Video: {}\n", (result.folder / name).string());
    }
    reply.text += fmt::format("Run folder: {}\n", result.folder.string());
    try {
      write_run_report(result.folder, Overwrite::kAllow);
      if (live) live->offer_report(result.folder / "report.html");
      reply.text += fmt::format("Report: {}\n", (result.folder / "report.html").string());
    } catch (const std::exception& error) {
      // The run itself is safe in its folder, and its status is what matters.
      console.warn(fmt::format("no report: {}", error.what()));
    }
    return reply;
  }

 private:
  RunResult run_attended(const Cell& cell, const std::shared_ptr<LivePage>& live,
                         JobMonitor& console) const {
    RunOptions options = options_;
    const auto source = skeleton_source(cell);
    if (live) {
      options.hooks.push_back(live);
    } else if (source && source->kind == SkeletonSource::Kind::kBrowser) {
      throw InputError(
          "task.skeleton is \"browser\", which needs the page: add --live, or set task.skeleton to "
          "a CSV file or udp:PORT");
    }
    return run_cell(cell, options, console);
  }

  CellArgument cell_;
  std::optional<int> seed_;
  std::optional<double> duration_;
  std::optional<std::string> folder_;
  bool live_ = false;
  bool slow_ = false;
  std::string listen_;
  RunOptions options_;
};

const Registered<RunCommand> kRun({"run", "Run a cell's task, and leave a run folder with a report",
                                   "parvis run delta-lab --set sim.motion=circle --video"});

class Replay final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("RUN", folder_, "A run folder");
    arguments.overrides(overrides_);
  }

  Reply run(JobMonitor& /*console*/) override {
    const ReplayResult result = replay_run(folder_, overrides_);
    Reply reply{fmt::format("{} ticks gave exactly the recorded commands.", result.ticks),
                {{"ticks", result.ticks}, {"max_command_difference", result.max_difference}}};
    if (result.first_difference_time) {
      reply.json["first_difference_s"] = *result.first_difference_time;
      reply.text = fmt::format(
          "Over {} ticks the commands differ from the recorded ones from "
          "{:.3f} s on, by up to {:.3g} degrees or degrees a second.",
          result.ticks, *result.first_difference_time, result.max_difference);
    }
    return reply;
  }

 private:
  std::string folder_;
  std::vector<std::string> overrides_;
};

const Registered<Replay> kReplay({"replay", "Feed a run's recorded inputs through the tick again",
                                  "parvis replay runs/first --set control.servo_gain=40"});

}  // namespace
}  // namespace parvis::app
