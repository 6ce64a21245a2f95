#include "tasks/pick/gate_path.hpp"

#include <utility>

namespace parvis {
namespace {

// The rest is for the servo's corrections, and for the room that the Guard keeps.
constexpr double kGateJerkShare = 0.6;
constexpr double kMaxSmoothingTicks = 2000;

std::size_t smoothing_ticks(const RobotModel& robot, const TrajectoryLimits& limits) {
  if (!robot.limits_jerk()) return 1;
  const double time = 2 * excess(limits.acceleration, robot.joint_jerk) / kGateJerkShare;
  return static_cast<std::size_t>(std::min(std::ceil(time / robot.period), kMaxSmoothingTicks));
}

BangBang::State wrist_at_rest(double angle) {
  return {RobotVector::Constant(1, angle), RobotVector::Zero(1)};
}

}  // namespace

GatePath::GatePath(const RobotModel& robot, const TrajectoryLimits& limits)
    : period_(robot.period), recent_(smoothing_ticks(robot, limits)) {
  if (limits.speed.size() > kMaxLegs) {
    wrist_limits_ = {limits.speed.tail<1>(), limits.acceleration.tail<1>()};
  }
}

void GatePath::reset(Time now, const Joints& q) noexcept {
  Joints arms = q;
  wrist_goal_ = wrist_limits_ ? std::exchange(arms[kMaxLegs], 0) : 0;
  turn_ = BangBang(wrist_at_rest(wrist_goal_));
  follow(Gate::of(now, BangBang({arms, Joints::Zero(q.size())})));
  std::ranges::fill(recent_, at_rest(q));
}

void GatePath::follow(const Gate& gate) noexcept {
  gate_ = gate;
  trim_ = QuinticSegment({gate.start, at_rest(Joints::Zero(gate.at(gate.start).x.size()))});
}

void GatePath::trim(Time now, const TargetMotion& motion) noexcept {
  const BangBang::State planned = gate_.at(motion.time);
  const TrajectoryPoint& wanted = motion.point;
  const TargetMotion difference{
      motion.time, {wanted.position - planned.x, wanted.velocity - planned.v, wanted.acceleration}};
  trim_ = QuinticSegment(now, trim_.at(now), difference, motion.time);
}

BangBang GatePath::wrist_to(double angle) const noexcept {
  const BangBang::State here = wrist_at_rest(wrist_goal_);
  if (!wrist_limits_) return BangBang(here);
  return BangBang::quickest(here, wrist_at_rest(angle), *wrist_limits_).value_or(BangBang(here));
}

void GatePath::turn(Time start, double angle) noexcept {
  turn_ = wrist_to(angle);
  turn_start_ = start;
  wrist_goal_ = turn_.at(turn_.duration()).x[0];
}

BangBang::State GatePath::arms_at(Time time) const noexcept {
  const BangBang::State gate = gate_.at(time);
  const TrajectoryPoint trim = trim_.at(time);
  return {gate.x + trim.position, gate.v + trim.velocity};
}

BangBang::State GatePath::at(Time time) const noexcept {
  BangBang::State state = arms_at(time);
  if (!wrist_limits_) return state;
  const BangBang::State wrist = turn_.at(to_seconds(time - turn_start_));
  state.x[kMaxLegs] = wrist.x[0];
  state.v[kMaxLegs] = wrist.v[0];
  return state;
}

// The servo adds half a tick of acceleration, and must then have this tick's exact mean velocity.
TrajectoryPoint GatePath::step(Time now) noexcept {
  const BangBang::State here = at(now);
  const BangBang::State next = at(now + from_seconds(period_));
  recent_[ticks_++ % recent_.size()] = {here.x, (next.x - here.x) / period_ - (next.v - here.v) / 2,
                                        (next.v - here.v) / period_};
  TrajectoryPoint mean = at_rest(Joints::Zero(here.x.size()));
  const double share = 1.0 / recent_.size();
  for (const TrajectoryPoint& point : recent_) {
    mean.position += share * point.position;
    mean.velocity += share * point.velocity;
    mean.acceleration += share * point.acceleration;
  }
  return mean;
}

}  // namespace parvis
