#include "control/guard/guard.hpp"

#include "control/guard/motion_limiter.hpp"

namespace parvis {
namespace {

constexpr double kMinPace = 0.05;
// In periods.
constexpr double kMinMeanStep = 0.75;
constexpr double kMaxMeanStep = 1.5;
// A camera may take this much longer over its first frame.
constexpr Duration kCameraStartTime = std::chrono::seconds(3);
constexpr double kSettlingLags = 5;

CommandedMotion no_motion(const RobotModel& model) {
  const Joints zero = Joints::Zero(model.mechanism->joint_count());
  return {zero, zero};
}

}  // namespace

Guard::Guard(const RobotModel& model, const GuardOptions& options)
    : envelope_(model, options.limits),
      options_(options),
      stop_(no_motion(model), model),
      braked_(stop_) {}

Reason Guard::fault(const Request& request, const JointObserver& joints,
                    const GuardInputs& inputs) const noexcept {
  const Time now = inputs.inputs.time;
  if (inputs.inputs.stop) return Reason::kOperatorStop;
  if (inputs.timing.stepped_back) return Reason::kClockJumped;
  if (inputs.drive_fault) return Reason::kDriveFault;
  if (joints.implausible()) return Reason::kBadJoints;
  const double silence = std::min(joints.heartbeat().silence(now), to_seconds(now - *first_tick_));
  if (silence > std::max(options_.drive_timeout, 4 * envelope_.model().period)) {
    return Reason::kJointsLost;
  }
  if (joints.following_error() > options_.following_error) return Reason::kJointJammed;
  if (to_seconds(now - cameras_well_) > options_.camera_timeout) return Reason::kCameraLost;
  if (request.reason == Reason::kUnstable) return Reason::kUnstable;
  if (inputs.other_stopped) return Reason::kOtherRobot;
  return Reason::kNone;
}

Reason Guard::doubt(const Request& request, const JointObserver& joints,
                    const GuardInputs& inputs) const noexcept {
  const RobotModel& model = envelope_.model();
  if (inputs.inputs.finish) return Reason::kFinished;
  if (joints.state() == nullptr || !joints.heartbeat().alive(inputs.inputs.time, model.period)) {
    return Reason::kJointsLate;
  }
  const double periods = inputs.timing.mean_step / model.period;
  if (inputs.timing.stood_still || periods < kMinMeanStep) return Reason::kTicksEarly;
  // A velocity or a torque acts until the next, so a slow loop would brake too late.
  if (model.mode != DriveMode::kPosition && periods > kMaxMeanStep) return Reason::kTicksLate;
  if (!inputs.cameras_alive) return Reason::kCameraLate;
  if (request.velocity.size() == 0) return request.reason;
  if (request.velocity.size() != model.joint_speed.size() || !request.velocity.allFinite() ||
      !request.force.allFinite()) {
    return Reason::kBadCommand;
  }
  return Reason::kNone;
}

Request Guard::come_in_first(const Request& request, const RobotState& state) noexcept {
  if (!way_in_) {
    envelope_.start(state);
    way_in_.emplace();
  }
  const auto velocity = way_in_->lead(envelope_, state, request.velocity, options_.slow_speed);
  return velocity ? Request{*velocity, Reason::kComingIn} : request;
}

// A lag that is off by δ puts a joint δ v from where it is believed to be. That is kept to half of
// what counts as a jam; so the first moves are slow, and so is a drive that no lag explains.
Reason Guard::limit_speed(Joints& velocity, const JointObserver& joints) const noexcept {
  const double too_fast = excess(velocity, envelope_.model().joint_speed) / pace_;
  const double astray = velocity.cwiseAbs().cwiseProduct(joints.lag_doubt()).maxCoeff();
  const double too_unsure = std::min(astray / (options_.following_error / 2),
                                     velocity.cwiseAbs().maxCoeff() / options_.slow_speed);
  if (std::max(too_fast, too_unsure) <= 1) return Reason::kNone;
  velocity /= std::max(too_fast, too_unsure);
  return too_unsure > too_fast ? Reason::kLagUnknown : Reason::kSpeedLimit;
}

Guard::Decision Guard::move(const Request& request, const JointObserver& joints,
                            double step) noexcept {
  pace_ = std::clamp(pace_ + step / std::max(options_.resume_time, step), kMinPace, 1.0);
  Joints wanted = request.velocity;
  const Reason slowed = limit_speed(wanted, joints);

  const RobotState& state = *joints.state();
  const MotionLimiter limiter{
      envelope_, state, step, lead_,
      way_in_->leading() ? envelope_.limits_coming_in(state) : Envelope::Limits{}};
  const auto [stop, limited] = limiter.limit(wanted, stop_.motion(), braked_);
  stop_ = stop;
  const Joints& velocity = stop.motion().velocity;
  way_in_->moved(velocity, limited, step);

  const bool on_the_way = limited == Reason::kNone || limited == Reason::kAccelerationLimit ||
                          limited == Reason::kJerkLimit;
  Reason reason = on_the_way && slowed != Reason::kNone ? slowed : limited;
  if (request.reason != Reason::kNone) reason = request.reason;
  Decision decision{velocity, reason == Reason::kNone ? GuardState::kFree : GuardState::kLimiting,
                    reason};
  // A force moves the joints off their command, so it ends where they have left the Envelope.
  if (!request.force.isZero(0) && !envelope_.clearly_outside(state)) decision.force = request.force;
  return decision;
}

Guard::Decision Guard::hold(Reason reason, Time now, double step) noexcept {
  stop_ = braked_;
  // What the cameras missed may have gone far, so a robot that has stood blind starts afresh.
  const bool stood_blind = reason == Reason::kCameraLate && at_rest(now);
  pace_ = stood_blind ? 0 : std::max(0.0, pace_ - step / std::max(options_.resume_time, step));
  return {stop_.motion().velocity, latched() ? GuardState::kStopped : GuardState::kWaiting, reason};
}

Guard::Decision Guard::check(const Request& request, const JointObserver& joints,
                             const GuardInputs& inputs) noexcept {
  const RobotModel& model = envelope_.model();
  const Time now = inputs.inputs.time;
  const double step = inputs.timing.step;
  if (!first_tick_) {
    first_tick_ = now;
    cameras_well_ = now + kCameraStartTime;
  }
  if (inputs.cameras_alive || inputs.inputs.finish) cameras_well_ = now;
  if (!latched()) latched_ = fault(request, joints, inputs);

  // A position moves by this step. A velocity acts until the next tick, which may be late.
  lead_ = model.mode == DriveMode::kPosition ? step : TickTiming::kMaxPeriods * model.period;

  braked_ = stop_;
  braked_.advance(step);

  const bool may_move = !latched() && joints.state() != nullptr;
  const Request wanted = may_move ? come_in_first(request, *joints.state()) : request;
  const Reason held = latched() ? latched_ : doubt(wanted, joints, inputs);
  Decision decision = held != Reason::kNone || wanted.velocity.size() == 0
                          ? hold(held, now, step)
                          : move(wanted, joints, step);
  // The last moving command acts until this tick, however long after it that is.
  if (!decision.velocity.isZero(0) || !braked_.motion().velocity.isZero(0)) {
    settled_ = Time::max();
  } else if (settled_ == Time::max()) {
    settled_ = now + from_seconds(kSettlingLags * std::max(joints.lag(), model.lag));
  }
  return decision;
}

void Guard::overrule(Decision& decision, Reason reason) noexcept {
  stop_ = braked_;
  decision = {stop_.motion().velocity, GuardState::kLimiting, reason};
}

}  // namespace parvis
