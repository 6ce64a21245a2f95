#include "cell/record/run_recorder.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cell/model/task_setup.hpp"
#include "cell/record/run_folder.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using Json = nlohmann::ordered_json;

constexpr double kForEver = 1e18;
constexpr double kFolderCheckPeriod = 0.1;

std::vector<std::string> camera_names(const Cell& cell) {
  std::vector<std::string> names;
  names.reserve(cell.cameras.size());
  for (const CameraConfig& camera : cell.cameras) names.push_back(camera.name);
  return names;
}

std::vector<std::string> names_of_robots(const Cell& cell) {
  std::vector<std::string> names;
  names.reserve(cell.robots.size());
  for (const CellRobot& robot : cell.robots) names.push_back(robot.name);
  return names;
}

Json in_mm(const std::optional<ErrorHistory::Statistics>& statistics,
           double ErrorHistory::Statistics::* which) {
  return statistics ? Json(std::round((*statistics).*which / kMm * 1e4) / 1e4) : Json();
}

bool blocks(Reason reason) {
  return reason == Reason::kOutOfReach || reason == Reason::kWorkspaceLimit ||
         reason == Reason::kJointLimit || reason == Reason::kSingularity ||
         reason == Reason::kRobotsTooClose;
}

}  // namespace

RunRecorder::RunRecorder(const Cell& cell, const std::filesystem::path& folder, bool video)
    : cell_(cell),
      folder_(folder),
      log_(cell, folder),
      pictures_(camera_names(cell), folder, video),
      events_(camera_names(cell), names_of_robots(cell)) {}

void RunRecorder::score(double t, const Outputs& outputs, const std::optional<GroundTruth>& truth) {
  // A cell of several robots is as good as its worst.
  const RobotOutputs& robot = *std::ranges::max_element(outputs.robots, {}, &RobotOutputs::error);
  const std::size_t index = &robot - outputs.robots.begin();
  if (robot.error) measured_error_.add(t, *robot.error);
  // Only a target has a true place; any other goal is its own truth.
  const auto& true_goal = cell_.task->type.follows && truth ? truth->goal : robot.goal;
  if (truth && true_goal && index < truth->tools.size()) {
    const Mechanism& mechanism = *cell_.robots[index].config.mechanism;
    const double error = mechanism.position_of(*true_goal - truth->tools[index]).norm();
    true_error_.add(t, error);
    if (!truth->target_covered) in_view_error_.add(t, error);
    if (was_covered_ && !truth->target_covered) return_error_.add(t, error);
    was_covered_ = truth->target_covered;
  }

  target_seen_ = target_seen_ || outputs.target == TargetState::kSeen;
  tool_mismatch_ = robot.reason == Reason::kToolMismatch;
  if (!robot.goal || outputs.target == TargetState::kPredicted) return;
  ++ticks_with_goal_;
  last_goal_time_ = t;
  const RobotOutputs* blocked = std::ranges::find_if(outputs.robots, blocks, &RobotOutputs::reason);
  if (blocked != outputs.robots.end()) {
    ++ticks_blocked_;
    blocked_by_ = blocked->reason;
  } else {
    blocked_since_ = t;
  }
}

void RunRecorder::record(const Inputs& inputs, const Outputs& outputs,
                         const std::optional<GroundTruth>& truth,
                         std::vector<AnnotatedFrame> frames) {
  duration_ = to_seconds(inputs.time);
  if (!inputs.finish && !cell_.scripted) score(duration_, outputs, truth);
  for (const Sighting& sighting : inputs.sightings) {
    if (sighting.role == Role::kTarget) camera_saw_.at(sighting.camera) = true;
  }
  events_.add(inputs.time, outputs);
  if (std::exchange(disk_failed_, true)) return;
  if (duration_ >= next_folder_check_) {
    require_folder();
    next_folder_check_ = duration_ + kFolderCheckPeriod;
  }
  log_.write(inputs, outputs, truth);
  pictures_.add(inputs.time, std::move(frames), outputs);
  disk_failed_ = false;
}

// Writing to a file that has been deleted does not fail.
void RunRecorder::require_folder() const {
  if (holds_run(folder_)) return;
  throw DeviceError(fmt::format("the run folder {} or its log was deleted or moved during the run",
                                folder_.string()));
}

void RunRecorder::finish() {
  if (disk_failed_) return;
  require_folder();
  log_.finish();
  pictures_.finish();
}

void RunRecorder::summarize(const std::optional<Schedule>& schedule, Json& summary) const {
  using Statistics = ErrorHistory::Statistics;
  const ErrorHistory& error = true_error_.empty() ? measured_error_ : true_error_;
  const double start = error.first_time();
  const double end = error.last_time();

  // The second half of the motion; or, where that is not known or there is none, of the run.
  const bool stopped = schedule && schedule->motion < end;
  const double until = stopped && schedule->motion > 0 ? schedule->motion : kForEver;
  const double from = (start + std::min(until, end)) / 2;
  const double final_from =
      stopped ? std::max(end - schedule->rest, (schedule->motion + end) / 2) : end - 0.25;

  summary["duration_s"] = duration_;
  summary["errors"] = true_error_.empty() ? "measured" : "true";
  summary["rms_error_mm"] = in_mm(error.between(from, until), &Statistics::rms);
  summary["max_error_mm"] = in_mm(error.between(from, until), &Statistics::max);
  summary["final_error_mm"] = in_mm(error.between(final_from, kForEver), &Statistics::mean);
  if (!true_error_.empty()) {
    summary["measured_rms_error_mm"] =
        in_mm(measured_error_.between(from, until), &Statistics::rms);
  }
  if (!return_error_.empty()) {
    summary["in_view_rms_error_mm"] = in_mm(in_view_error_.between(from, until), &Statistics::rms);
    summary["return_error_mm"] = in_mm(return_error_.between(start, until), &Statistics::mean);
  }
  summary["events"] = Json::array();
  for (const Event& event : events_.list()) {
    summary["events"].push_back({{"t_s", event.t}, {"name", event.name}, {"text", event.text}});
  }
}

std::optional<std::string> RunRecorder::failure() const {
  if (tool_mismatch_) return std::string(explain(Reason::kToolMismatch));
  const TaskType& task = cell_.task->type;
  if (cell_.scripted || (!task.follows && !task.plans)) return std::nullopt;
  if (task.follows && !target_seen_) {
    std::vector<std::string> blind;
    for (std::size_t i = 0; i < cell_.cameras.size(); ++i) {
      if (!camera_saw_.at(i)) blind.push_back(cell_.cameras[i].name);
    }
    if (blind.empty()) {
      return fmt::format(
          "the target ({}) was never seen for long enough, by all cameras at one "
          "place, to follow it",
          cell_.target.describe());
    }
    return fmt::format(
        "the target ({}) was never seen by camera {}; look at the report's "
        "snapshots, and check [target]",
        cell_.target.describe(), fmt::join(blind, " or "));
  }
  const bool mostly = 2 * ticks_blocked_ > ticks_with_goal_;
  const bool in_the_end = ticks_blocked_ > 0 && last_goal_time_ - blocked_since_ > 1;
  if (!mostly && !in_the_end) return std::nullopt;
  return fmt::format("the goal was out of reach {}: {}",
                     mostly ? "for most of the run" : "at the end", explain(blocked_by_));
}

}  // namespace parvis
