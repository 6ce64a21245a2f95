#include <gtest/gtest.h>

#include <random>

#include "control/follow/notch_filter.hpp"
#include "control/follow/resonance_finder.hpp"
#include "parvis/core/units.hpp"
#include "support/robots.hpp"

namespace parvis {
namespace {

constexpr double kHertz = 360 * kDeg;

// A mass on a spring, integrated in fine steps.
struct SpringyCrank {
  double omega = 0;
  double angle = 0;
  double speed = 0;

  void follow(double motor, double seconds) {
    constexpr int kSteps = 50;
    for (int i = 0; i < kSteps; ++i) {
      speed += (omega * omega * (motor - angle) - 0.08 * omega * speed) * seconds / kSteps;
      angle += speed * seconds / kSteps;
    }
  }
};

// One joint darts to and fro, and a webcam sees its crank 0.1 s later.
std::optional<double> resonance_found(double hertz) {
  constexpr double kPeriod = 0.002;
  RobotModel model;
  model.mechanism = std::make_shared<Delta>(test::lab_delta());
  model.mode = DriveMode::kPosition;
  model.lag = 1e-4;
  JointObserver joints(model);
  ResonanceFinder finder(1, 3);
  ResonanceFinder::PixelJacobian by_joints = Eigen::Matrix<double, 2, 3>::Zero();
  by_joints(0, 0) = 200;
  std::mt19937 random(1);
  std::normal_distribution noise(0.0, 0.15);
  Joints q = Joints::Zero(3);
  SpringyCrank crank{hertz * kHertz};
  std::vector<double> deflections;
  for (int tick = 0; tick < 1000; ++tick) {
    joints.update(time_at(tick * kPeriod), {time_at(tick * kPeriod), q, {}});
    deflections.push_back(hertz > 0 ? crank.angle - q[0] : 0);
    if (tick >= 50 && tick % 17 == 0) {
      const double u = 200 * deflections[tick - 50] + noise(random);
      finder.add(0, time_at((tick - 50) * kPeriod), joints, by_joints, {u, noise(random)});
    }
    const Joints velocity = Joints::Unit(3, 0) * (tick / 140 % 3 - 1);
    std::ignore = joints.commanded(velocity, kPeriod);
    crank.follow(q[0] + velocity[0] * kPeriod / 2, kPeriod);
    q += velocity * kPeriod;
  }
  return finder.frequency();
}

TEST(Resonance, IsFoundAlsoAboveHalfTheFrameRate) {
  for (const double hertz : {6.5, 11.0, 17.0, 23.0}) {
    EXPECT_NEAR(resonance_found(hertz).value_or(0) / kHertz, hertz, 0.03 * hertz);
  }
}

TEST(Resonance, AStiffFrameHasNone) { EXPECT_FALSE(resonance_found(0)); }

TEST(Resonance, TheNotchLeavesLittleRingingAndLosesNoWay) {
  constexpr double kPeriod = 0.005;
  const auto ringing = [](std::optional<double> notched) {
    NotchFilter notch;
    SpringyCrank crank{14 * kHertz};
    double motor = 0;
    double max = 0;
    for (int tick = 0; tick < 100; ++tick) {
      const Joints wanted = Joints::Constant(1, tick >= 1 && tick <= 7 ? 1 : 0);
      motor += notch.filter(wanted, notched, kPeriod)[0] * kPeriod;
      crank.follow(motor, kPeriod);
      if (tick > 50) max = std::max(max, std::abs(crank.angle - motor));
    }
    EXPECT_NEAR(motor, 7 * kPeriod, 1e-5);
    return max;
  };
  EXPECT_LT(ringing(14.2 * kHertz), ringing({}) / 5);
}

}  // namespace
}  // namespace parvis
