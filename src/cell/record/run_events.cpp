#include "cell/record/run_events.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace parvis {
namespace {

constexpr std::size_t kMaxEvents = 1000;
// A limit that is touched again and again is one event.
constexpr double kQuietTime = 1;

}  // namespace

RunEvents::RunEvents(std::vector<std::string> cameras, const std::vector<std::string>& robots)
    : cameras_(std::move(cameras)) {
  for (const std::string& name : robots) robots_.push_back({name});
}

void RunEvents::note(double t, std::string_view name, std::string_view text) {
  if (std::ranges::count(kWarningEvents, name) > 0 && warned_.emplace(text).second) {
    new_warnings_.emplace_back(text);
  }
  if (events_.size() < kMaxEvents) events_.push_back({t, std::string(name), std::string(text)});
}

void RunEvents::watch_target(double t, TargetState target) {
  if (target == last_.target) return;
  if (target == TargetState::kSeen) note(t, "target_seen", "the target is in view");
  if (target == TargetState::kPredicted && last_.target == TargetState::kSeen) {
    note(t, "target_hidden", "the target is hidden, and the robot follows its prediction");
  }
}

void RunEvents::watch_guard(double t, const RobotOutputs& outputs, Robot& robot) {
  const Reason reason = outputs.reason;
  const bool changed = std::exchange(robot.reason, reason) != reason;
  const auto said = [&](std::string_view text) {
    return robot.name.empty() ? std::string(text) : fmt::format("{}: {}", robot.name, text);
  };
  if (outputs.guard == GuardState::kStopped) {
    if (changed) events_.push_back({t, std::string(name_of(reason)), said(explain(reason))});
    robot.held = true;
  } else if (outputs.guard == GuardState::kWaiting) {
    // Waiting for the first frames is no event, nor is standing by.
    const bool usual = reason == Reason::kNone || (!robot.moved && reason != Reason::kToolMismatch);
    if (changed && !usual) note(t, name_of(reason), said(explain(reason)));
    robot.held = robot.held || !usual;
  } else {
    if (std::exchange(robot.held, false)) note(t, "resumed", said("the robot moves again"));
    robot.moved = robot.moved || reason != Reason::kSteppingAside;
    if (reason == Reason::kNone) return;
    double& until = robot.limited_until.try_emplace(reason, -1).first->second;
    if (t > until) note(t, name_of(reason), said(explain(reason)));
    until = t + kQuietTime;
  }
}

void RunEvents::add(Time time, const Outputs& outputs) {
  const double t = to_seconds(time);
  if (outputs.robots[0].reason == Reason::kFinished) return;
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    const bool alive = outputs.cameras.at(i).alive;
    if (alive != last_.cameras.at(i).alive && ever_alive_.at(i)) {
      note(t, alive ? "camera_back" : "camera_silent",
           fmt::format("camera {} {}", cameras_[i], alive ? "delivers again" : "is silent"));
    }
    ever_alive_.at(i) = ever_alive_.at(i) || alive;
  }
  watch_target(t, outputs.target);
  if (outputs.gain_reduced && !gain_reduced_) {
    gain_reduced_ = true;
    note(t, "gain_reduced", "control.gain is too high for the cameras' delay, so less is used");
  }
  for (const Notice& notice : outputs.notices) {
    note(t, notice.name,
         notice.object < 0 ? std::string(notice.text)
                           : fmt::format("object {}: {}", notice.object, notice.text));
  }
  for (std::size_t i = 0; i < robots_.size(); ++i) watch_guard(t, outputs.robots[i], robots_[i]);
  last_ = outputs;
}

}  // namespace parvis
