#include "control/joint_pid.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <cmath>

namespace parvis {
namespace {

constexpr double kPidTick = 1e-3;

Joints one(double value) { return Joints::Constant(1, value); }

// A rigid joint of 0.01 kg·m² that should stand at 0.
struct PidJoint {
  JointPid pid;
  double angle = 0;
  double speed = 0;
  double load = 0;
  bool blocked = false;

  // Returns the greatest angle.
  double run(double seconds) {
    double max = angle;
    for (int tick = 0; tick * kPidTick < seconds; ++tick) {
      const double torque = pid.step({kPidTick, one(-angle), one(-speed)}, one(0))[0];
      speed = blocked ? 0 : speed + (torque + load) / 0.01 * kPidTick;
      angle += speed * kPidTick;
      max = std::max(max, angle);
    }
    return max;
  }
};

TEST(JointPid, APdLoopOvershootsAsASecondOrderSystemDoes) {
  PidJoint joint{JointPid({one(1), one(0), one(0.1), 0}, one(100)), -1};  // ω = 10, ζ = 0.5
  EXPECT_NEAR(joint.run(2), std::exp(-M_PI * 0.5 / std::sqrt(0.75)), 0.003);
}

TEST(JointPid, TheDerivativeRisesWithTheFiltersTimeConstant) {
  JointPid pid({one(0), one(0), one(2), 0.05}, one(100));
  double torque = 0;
  for (int tick = 0; tick < 50; ++tick) torque = pid.step({kPidTick, one(0), one(1)}, one(0))[0];
  EXPECT_NEAR(torque, 2 * (1 - std::exp(-1)), 0.01);
}

TEST(JointPid, TheIntegralBearsALoadButDoesNotWindUpAgainstAWall) {
  PidJoint joint{JointPid({one(40), one(400), one(1.2), 0.002}, one(2)), -0.2, 0, -0.5, true};
  joint.run(10);  // a free integral would reach 800 N·m
  joint.blocked = false;
  EXPECT_LT(joint.run(2), 0.03);
  EXPECT_NEAR(joint.angle, 0, 1e-6);
}

TEST(JointPid, TheGainsRiseUnderALoadWithinTheirBoundAndFallAgain) {
  PidJoint joint{JointPid({one(20), one(0), one(0.8), 0}, one(5), {.max = 2}), 0, 0, 1};
  joint.run(1);
  EXPECT_EQ(joint.pid.scale()[0], 2);
  EXPECT_NEAR(joint.angle, 1.0 / 40, 1e-6);
  joint.load = 0;
  joint.run(25);
  EXPECT_LT(joint.pid.scale()[0], 1.01);
}

RC_GTEST_PROP(JointPid, NeverPassesItsLimit, (const std::vector<std::int16_t>& values)) {
  JointPid pid({one(50), one(900), one(1), 0.002}, one(3), {.max = 4});
  for (std::size_t i = 0; i + 2 < values.size(); ++i) {
    const Joints torque = pid.step({kPidTick, one(values[i] * 1e-4), one(values[i + 1] * 1e-2)},
                                   one(values[i + 2] * 1e-3));
    RC_ASSERT(std::abs(torque[0]) <= 3);
  }
}

}  // namespace
}  // namespace parvis
