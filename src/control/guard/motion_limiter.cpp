#include "control/guard/motion_limiter.hpp"

namespace parvis {
namespace {

constexpr int kBisections = 5;

struct Approach {
  CommandedMotion motion;
  Reason reason = Reason::kNone;
};

Approach accelerate(const Joints& wanted, const CommandedMotion& from, double step,
                    const RobotModel& robot) {
  const Joints change = wanted - from.velocity;
  const double over = excess(change, robot.joint_acceleration) / step;
  if (over <= 1) return {{wanted, from.acceleration}};
  return {{from.velocity + change / over, from.acceleration}, Reason::kAccelerationLimit};
}

// The acceleration changes evenly over a step. It aims at the a = k e with which ramping it down
// again, in a tick or at the jerk limit, ends on the wanted velocity: a (step + ramp) / 2 = e.
Approach accelerate_smoothly(const Joints& wanted, const CommandedMotion& from, double step,
                             const RobotModel& robot) {
  const Joints e = wanted - from.velocity - from.acceleration * step / 2;
  const double unlimited = (step + robot.period) / 2;
  const double by_acceleration = excess(e, robot.joint_acceleration);
  const double by_jerk = step / 4 + std::sqrt(step * step / 16 + excess(e, robot.joint_jerk) / 2);
  const Joints change = e / std::max({unlimited, by_acceleration, by_jerk}) - from.acceleration;
  const double over = excess(change, robot.joint_jerk) / step;
  const Joints acceleration = from.acceleration + change / std::max(over, 1.0);

  Reason reason = Reason::kNone;
  if (over > 1 || by_jerk > unlimited) reason = Reason::kJerkLimit;
  if (by_acceleration > std::max(unlimited, by_jerk)) reason = Reason::kAccelerationLimit;
  return {{from.velocity + (from.acceleration + acceleration) * step / 2, acceleration}, reason};
}

CommandedMotion halfway(const CommandedMotion& a, const CommandedMotion& b) {
  return {(a.velocity + b.velocity) / 2, (a.acceleration + b.acceleration) / 2};
}

}  // namespace

MotionLimiter::Limited MotionLimiter::limit(const Joints& wanted, const CommandedMotion& previous,
                                            const StopProfile& braked) const noexcept {
  const RobotModel& robot = envelope.model();
  const auto obstacle = [&](const StopProfile& stop) {
    if (!(excess(stop.peak_speed(), robot.joint_speed) <= 1 + 1e-12)) return Reason::kSpeedLimit;
    return envelope.obstacle({state, stop, lead}, limits);
  };
  const Approach approach = robot.limits_jerk() ? accelerate_smoothly(wanted, previous, step, robot)
                                                : accelerate(wanted, previous, step, robot);
  const StopProfile stop(approach.motion, robot);
  const Reason blocked = obstacle(stop);
  if (blocked == Reason::kNone) return {stop, approach.reason};

  // Both ends can be reached within the limits in this step, and so can all between them.
  Limited safe{braked, blocked};
  CommandedMotion unsafe = approach.motion;
  for (int i = 0; i < kBisections; ++i) {
    const StopProfile middle(halfway(safe.stop.motion(), unsafe), robot);
    if (obstacle(middle) == Reason::kNone) {
      safe.stop = middle;
    } else {
      unsafe = middle.motion();
    }
  }
  return safe;
}

}  // namespace parvis
