#pragma once

#include "support/interceptions.hpp"
#include "tasks/pick/gate_planner.hpp"

namespace parvis::test {

/// From rest over one of delta-pick's bins to a part on its belt.
inline GatePlanner::Question draw_gate(std::mt19937& random, const RobotModel& robot) {
  using Eigen::Vector3d;
  const auto draw = [&](double min, double max) {
    return std::uniform_real_distribution(min, max)(random);
  };
  const Vector3d bin{draw(-0.05, 0.05), std::copysign(0.14, draw(-1, 1)), -0.416};
  const Vector3d part{draw(-0.12, -0.02), draw(-0.09, 0.09), -0.419};
  return {.from = {robot.mechanism->inverse(bin).value(), Joints::Zero(3)},
          .goal = {{}, {part, Vector3d(draw(0, 0.4), 0, 0), Vector3d::Zero()}},
          .follow = 0.08};
}

}  // namespace parvis::test
