#include "cell/drives/board_motor_config.hpp"

#include <fmt/core.h>

#include <cmath>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// Any further joint is a wrist, which has a hobby servo on every board.
constexpr std::size_t kBoardArms = 3;

bool normally_closed(const Section& drive, std::string_view key) {
  return drive.choice(key, {"normally-open", "normally-closed"}, "normally-open") ==
         "normally-closed";
}

void read_steppers(const Section& drive, std::span<MotorOptions> motors) {
  constexpr double kSwitchMargin = 2 * kDeg;
  const auto steps = drive.each("steps_per_turn", motors.size(), {24, 1e6});
  const auto homes = drive.each("home_deg", motors.size(), {-360, 360});
  const double speed = drive.number("homing_speed_deg_s", {1, 90}, 20) * kDeg;
  for (std::size_t i = 0; MotorOptions & motor : motors) {
    motor.kind = MotorKind::kStepper;
    motor.counts_per_rad = steps[i] / (360 * kDeg);
    motor.reference = homes[i++] * kDeg;
    // The switch is at the nearer end of the joint's travel.
    if (motor.reference - motor.min <= motor.max - motor.reference) {
      motor.homing_velocity = -std::min(speed, motor.speed);
      motor.min = std::max(motor.min, motor.reference + kSwitchMargin);
    } else {
      motor.homing_velocity = std::min(speed, motor.speed);
      motor.max = std::min(motor.max, motor.reference - kSwitchMargin);
    }
  }
}

void read_hobby_servos(const Section& drive, std::span<MotorOptions> motors) {
  const auto pulses = drive.numbers("pulse_us", 2, {400, 2600}, {500, 2500});
  if (pulses[1] < pulses[0] + 100)
    drive.fail("pulse_us",
               "give the shortest pulse and then the longest; 'direction' turns a servo round");
  const auto travels = drive.each("travel_deg", motors.size(), {10, 360}, 180);
  const auto parks = drive.each("park_deg", motors.size(), {-360, 360}, 0);
  for (std::size_t i = 0; i < motors.size(); ++i) {
    MotorOptions& motor = motors[i];
    motor.kind = MotorKind::kHobbyServo;
    motor.min_pulse = pulses[0];
    motor.max_pulse = pulses[1];
    motor.counts_per_rad = (pulses[1] - pulses[0]) / (travels[i] * kDeg);
    motor.reference = parks[i] * kDeg;
    const double parked = motor.motor_angle(motor.reference) / kDeg;
    if (motor.reference < motor.min || motor.reference > motor.max) {
      const char* limits = motors.size() == 1 ? "wrist.limits_deg" : "joint_limits_deg";
      drive.fail("park_deg", fmt::format("{:g}° is outside robot.{}", parks[i], limits));
    }
    if (parked < 0 || parked > travels[i]) {
      drive.fail(
          "park_deg",
          fmt::format("puts a servo at {:g}°, outside its travel of 0° to {:g}°; check zero_deg",
                      parked, travels[i]));
    }
  }
}

}  // namespace

MotorKind read_motor_kind(const Section& drive) {
  if (!drive.has("motors")) return MotorKind::kMeasured;
  return drive.choice("motors", {"stepper", "hobby-servo"}) == "stepper" ? MotorKind::kStepper
                                                                         : MotorKind::kHobbyServo;
}

void read_board_motors(const Section& drive, MotorKind kind, const RobotConfig& robot,
                       DriveOptions& options) {
  const std::span motors(options.motors);
  options.stop_closed = normally_closed(drive, "stop_switch");
  if (robot.has_wrist()) read_hobby_servos(drive.section("wrist"), motors.subspan(kBoardArms));
  if (kind == MotorKind::kStepper) {
    read_steppers(drive, motors.first(kBoardArms));
    options.end_switches_closed = normally_closed(drive, "end_switches");
    options.lag = kBoardLag;
    return;
  }
  read_hobby_servos(drive, motors.first(kBoardArms));
  if (!robot.mechanism->forward(reference_angles(options)))
    drive.fail("park_deg", "the legs cannot meet at these angles");
  options.lag = 0.06;  // The board's, half a period of the pulses, and a typical servo's own.
}

}  // namespace parvis
