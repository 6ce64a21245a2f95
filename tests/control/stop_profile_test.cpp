#include "control/guard/stop_profile.hpp"

#include <gtest/gtest.h>

#include <random>

namespace parvis {
namespace {

// Against small steps of plain integration.
TEST(StopProfile, KeepsItsLimitsAndKnowsItsTravelAndTrail) {
  constexpr double kStep = 2e-5;
  constexpr double kLag = 0.02;
  RobotModel robot{};
  robot.joint_acceleration = Eigen::Vector3d(60, 40, 80);
  robot.joint_jerk = Eigen::Vector3d(2000, 3000, 1000);
  std::mt19937 random(1);
  std::uniform_real_distribution<double> share(-1, 1);
  const auto draw = [&] {
    return Joints(Eigen::Vector3d{share(random), share(random), share(random)});
  };
  for (int trial = 0; trial < 40; ++trial) {
    const Joints velocity = draw() * (trial % 2 == 0 ? 6 : 0.3);
    const StopProfile whole({velocity, draw().cwiseProduct(robot.joint_acceleration)}, robot);
    StopProfile rest = whole;
    Joints travel = Joints::Zero(3);
    Joints joints = travel;
    for (int step = 1; rest.duration() > 0; ++step) {
      const CommandedMotion before = rest.motion();
      rest.advance(kStep);
      const CommandedMotion& now = rest.motion();
      ASSERT_LE(excess(now.velocity - before.velocity, robot.joint_acceleration), kStep * 1.0001);
      ASSERT_LE(excess(now.acceleration - before.acceleration, robot.joint_jerk), kStep * 1.0001);
      ASSERT_LE(excess(now.velocity, whole.peak_speed()), 1 + 1e-9);
      travel += (before.velocity + now.velocity) * kStep / 2;
      joints += (travel - joints) * kStep / kLag;
      if (step % 500 != 0) continue;
      ASSERT_LT((whole.travel(step * kStep) - travel).norm(), 1e-6);
      ASSERT_LT((whole.trail(step * kStep, kLag, Joints::Zero(3)) - (travel - joints)).norm(),
                3e-4);
    }
    rest.advance(kStep);
    EXPECT_TRUE(rest.motion().velocity.isZero(0));
  }
}

}  // namespace
}  // namespace parvis
