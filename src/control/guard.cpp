#include "control/guard.hpp"

#include <utility>

namespace parvis {
namespace {

constexpr double kMinPace = 0.05;
// In periods, for the mean of about twenty ticks. One stall counts as no more than kStall.
constexpr double kMinStep = 0.75;
constexpr double kMaxStep = 1.5;
constexpr double kStall = 3;
// A camera may take this much longer over its first frame.
constexpr Duration kCameraStartTime = std::chrono::seconds(3);

}  // namespace

Guard::Guard(const RobotModel& model, const GuardOptions& options)
    : limiter_(model, options.limits),
      options_(options),
      period_(model.period),
      lag_(model.lag),
      mode_(model.mode),
      velocity_(Joints::Zero(model.mechanism->joint_count())),
      mean_step_(model.period) {}

Reason Guard::fault(const Request& request, const JointObserver& joints,
                    const GuardInputs& inputs) const noexcept {
  const Time now = inputs.inputs.time;
  if (inputs.inputs.stop) return Reason::kOperatorStop;
  if (inputs.drive_fault) return Reason::kDriveFault;
  if (joints.implausible()) return Reason::kBadJoints;
  const double silence = std::min(joints.heartbeat().silence(now), to_seconds(now - *first_tick_));
  if (silence > std::max(options_.drive_timeout, 4 * period_)) return Reason::kJointsLost;
  if (joints.following_error() > options_.following_error) return Reason::kJointJammed;
  if (to_seconds(now - cameras_well_) > options_.camera_timeout) return Reason::kCameraLost;
  if (request.reason == Reason::kUnstable) return Reason::kUnstable;
  if (inputs.other_stopped) return Reason::kOtherRobot;
  return Reason::kNone;
}

Reason Guard::doubt(const Request& request, const JointObserver& joints,
                    const GuardInputs& inputs) const noexcept {
  if (inputs.inputs.finish) return Reason::kFinished;
  if (joints.state() == nullptr || !joints.heartbeat().alive(inputs.inputs.time, period_)) {
    return Reason::kJointsLate;
  }
  // Each tick moves a position command by one period's worth, so haste would beat the limits.
  if (mean_step_ < kMinStep * period_) return Reason::kTicksEarly;
  // Any other command acts until the next, so a slow loop would brake too late.
  if (mode_ != DriveMode::kPosition && mean_step_ > kMaxStep * period_) return Reason::kTicksLate;
  if (!inputs.cameras_alive) return Reason::kCameraLate;
  if (request.velocity.size() == 0) return request.reason;
  if (request.velocity.size() != velocity_.size() || !request.velocity.allFinite()) {
    return Reason::kBadCommand;
  }
  return Reason::kNone;
}

Guard::Decision Guard::check(const Request& request, const JointObserver& joints,
                             const GuardInputs& inputs) noexcept {
  const Time now = inputs.inputs.time;
  const double step = first_tick_ ? to_seconds(now - last_tick_) : period_;
  mean_step_ += (std::min(step, kStall * period_) - mean_step_) / 20;
  last_tick_ = now;
  if (!first_tick_) {
    first_tick_ = now;
    cameras_well_ = now + kCameraStartTime;
  }
  if (inputs.cameras_alive || inputs.inputs.finish) cameras_well_ = now;
  if (!latched()) latched_ = fault(request, joints, inputs);

  Decision decision;
  const Reason hold = latched() ? latched_ : doubt(request, joints, inputs);
  const double pace_step = period_ / std::max(options_.resume_time, period_);
  if (hold != Reason::kNone || request.velocity.size() == 0) {
    decision = {limiter_.brake(velocity_), latched() ? GuardState::kStopped : GuardState::kWaiting,
                hold};
    // What the cameras missed may have gone far, so a robot that has stood blind starts afresh.
    const bool stood_blind = hold == Reason::kCameraLate && at_rest(now);
    pace_ = stood_blind ? 0 : std::max(0.0, pace_ - pace_step);
  } else {
    pace_ = std::clamp(pace_ + pace_step, kMinPace, 1.0);
    const auto limited = limiter_.limit(request.velocity, velocity_, *joints.state(), pace_);
    const Reason reason = request.reason != Reason::kNone ? request.reason : limited.reason;
    decision = {limited.velocity,
                reason == Reason::kNone ? GuardState::kFree : GuardState::kLimiting, reason};
  }
  previous_ = std::exchange(velocity_, decision.velocity);
  if (!velocity_.isZero(0)) last_motion_ = now;
  return decision;
}

void Guard::overrule(Decision& decision, Reason reason) noexcept {
  decision = {velocity_ = braked(), GuardState::kLimiting, reason};
}

bool Guard::at_rest(Time now) const noexcept {
  return !last_motion_ || to_seconds(now - *last_motion_) > 5 * lag_;
}

}  // namespace parvis
