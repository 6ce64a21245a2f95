#pragma once

#include <random>

#include "control/interception.hpp"
#include "control/servo.hpp"
#include "support/toy_cell.hpp"

namespace parvis::test {

/// The robot of delta-fast.
inline RobotModel fast_model() {
  RobotModel model = lab_model();
  model.joint_speed.setConstant(20);
  model.joint_acceleration.setConstant(400);
  model.lag = 0.006;
  return model;
}

/// A question for the planner at time 0.
struct InterceptionCase {
  TrajectoryPoint from;
  TargetMotion motion;
  InterceptWindow window;
};

/// A moving robot, and a part on a belt or a thing in free fall. Some cannot be met.
inline InterceptionCase draw_interception(std::mt19937& random, bool falling) {
  using Eigen::Vector3d;
  const auto draw = [&](double min, double max) {
    return std::uniform_real_distribution(min, max)(random);
  };
  const auto within = [&](double x) { return Vector3d{draw(-x, x), draw(-x, x), draw(-x, x)}; };
  InterceptionCase result{{Vector3d(0, 0, -0.38) + within(0.09), within(0.3), within(3)},
                          {},
                          {Time{}, time_at(falling ? 0.4 : 1.5), {}, falling ? 0.01 : 0.04}};
  if (falling) {
    result.motion.point = {Vector3d(0, 0, -0.17) + within(0.08), within(0.2),
                           Vector3d(0, 0, -9.81)};
  } else {
    result.motion.point = {Vector3d{draw(-0.3, 0.1), draw(-0.15, 0.15), -0.44},
                           Vector3d(draw(0, 0.8), 0, 0), Vector3d::Zero()};
  }
  return result;
}

}  // namespace parvis::test
