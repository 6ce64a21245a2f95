#include "sim/motor_model.hpp"

#include <gtest/gtest.h>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

double run_motor(MotorModel& motor, double command, double seconds, double load = 0) {
  double crank = 0;
  for (int step = 0; step < std::lround(seconds / kMs); ++step)
    crank = motor.step(command, load, kMs);
  return crank;
}

TEST(MotorModel, AServoOvershootsAsTheTextbookSaysAfterItsDeadTime) {
  constexpr double kOmega = 50;
  constexpr double kZeta = 0.35;
  MotorModel motor({.max_speed = 100,
                    .kind = SimMotorKind::kServo,
                    .dead_time = 10 * kMs,
                    .natural_frequency = kOmega,
                    .damping = kZeta},
                   {}, 0, 0);
  EXPECT_EQ(run_motor(motor, 0.1, 10 * kMs), 0);
  const double root = std::sqrt(1 - kZeta * kZeta);
  EXPECT_NEAR(run_motor(motor, 0.1, std::numbers::pi / (kOmega * root)),
              0.1 * (1 + std::exp(-std::numbers::pi * kZeta / root)), 1e-3);
}

TEST(MotorModel, TheEncoderSeesNeitherBacklashNorSag) {
  MotorModel motor({.lag = 0.02, .max_speed = 6}, {.backlash = 0.3 * kDeg, .stiffness = 50}, 0, 0);
  const double from_below = run_motor(motor, 0.1, 1);
  run_motor(motor, 0.2, 1);
  EXPECT_NEAR(run_motor(motor, 0.1, 1) - from_below, 0.3 * kDeg, 1e-9);
  EXPECT_NEAR(run_motor(motor, 0.1, 1, 0.5), 0.1 + 0.15 * kDeg - 0.01, 1e-9);
  EXPECT_NEAR(motor.encoder().value(), 0.1, 1e-9);
}

TEST(MotorModel, AStepperThatIsHeldBackLosesWholeStepsUnawares) {
  MotorModel motor(
      {.lag = kMs, .max_speed = 6, .kind = SimMotorKind::kStepper, .full_step = 1.8 * kDeg}, {}, 0,
      0);
  for (int step = 0; step < 100; ++step) {
    motor.yield_to(0);
    motor.step(6 * kDeg, 0, kMs);
  }
  EXPECT_NEAR(run_motor(motor, 6 * kDeg, 0.1), 0.6 * kDeg, 1e-9);
  EXPECT_FALSE(motor.encoder());
}

TEST(MotorModel, AHobbyServoStopsShortByItsDeadBand) {
  MotorModel motor({.lag = 0.035,
                    .max_speed = 6,
                    .kind = SimMotorKind::kHobbyServo,
                    .command_period = 0.02,
                    .dead_band = 0.2 * kDeg},
                   {}, 0, 0);
  EXPECT_EQ(run_motor(motor, 0.15 * kDeg, 0.505), 0);
  EXPECT_EQ(run_motor(motor, 2 * kDeg, 0.01), 0) << "it takes no command before its next 20 ms";
  EXPECT_NEAR(run_motor(motor, 2 * kDeg, 1), 1.8 * kDeg, 0.01 * kDeg);
}

}  // namespace
}  // namespace parvis
