#include "cell/config/sim_motor_config.hpp"

#include <algorithm>

#include "cell/config/sim_camera_config.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr double kRadiansPerTurn = 360 * kDeg;
constexpr Range kModeHz{1, 50};  // the physics' step of 1 ms resolves no more

void read_sampling(const Section& drive, double rate_hz, double dead_band, SimMotor& motor) {
  motor.command_period = 1 / drive.number("command_rate_hz", {1, 1e4}, rate_hz);
  motor.dead_band = drive.number("dead_band_deg", {0, 5}, dead_band / kDeg) * kDeg;
}

void read_servo_response(const Section& drive, const Rng& rng, SimMotor& motor) {
  read_sampling(drive, 200, 2 * motor.encoder_step, motor);
  motor.natural_frequency =
      read_drawn(drive, "natural_frequency_hz", kModeHz, {6, 10}, rng) * kRadiansPerTurn;
  motor.damping = read_drawn(drive, "damping", {0.05, 2}, {0.3, 0.5}, rng);
  motor.dead_time = read_drawn(drive, "dead_time_ms", {0, 200}, {5, 15}, rng) * kMs;
  motor.lag = motor.dead_time + 2 * motor.damping / motor.natural_frequency;
}

}  // namespace

SimMotor read_sim_motor(const Section& drive, double max_speed, double max_torque, DriveMode mode,
                        const Rng& rng) {
  // In the order of SimMotorKind.
  const std::vector<std::string> kinds{"lag", "servo", "stepper", "hobby-servo"};
  SimMotor motor{mode};
  motor.kind = static_cast<SimMotorKind>(
      std::ranges::find(kinds, drive.choice("model", kinds, kinds.front())) - kinds.begin());
  if (motor.kind != SimMotorKind::kLag && mode == DriveMode::kTorque) {
    drive.fail("model", "this motor takes no torques; use drive.mode = \"position\"");
  }
  motor.max_speed = drive.number("speed_deg_s", {1e-3, 1e7}, max_speed / kDeg) * kDeg;
  motor.max_torque = drive.number("torque_nm", {1e-3, 1e7}, max_torque);
  const auto lag = [&](double ms) { return drive.number("lag_ms", {0.01, 1000}, ms) * kMs; };

  if (motor.kind == SimMotorKind::kStepper) {
    motor.encoder_step = kRadiansPerTurn / drive.number("steps_per_turn", {100, 1e7}, 3200);
    motor.full_step = motor.encoder_step * drive.integer("microsteps", {1, 256}, 16);
    motor.lag = lag(3);
    return motor;
  }
  const bool by_position = mode == DriveMode::kPosition;
  const bool coarse = by_position || motor.kind != SimMotorKind::kLag;
  motor.encoder_step = drive.number("encoder_deg", {0, 5}, coarse ? 360.0 / 4096 : 0.01) * kDeg;
  if (motor.kind == SimMotorKind::kServo) {
    read_servo_response(drive, rng, motor);
  } else if (motor.kind == SimMotorKind::kHobbyServo) {
    read_sampling(drive, 50, 0.2 * kDeg, motor);
    motor.lag = lag(35);
  } else {
    motor.lag = lag(mode == DriveMode::kTorque ? 1 : by_position ? 30 : 20);
  }
  return motor;
}

SimFrame read_sim_frame(const Section& frame, DriveMode mode) {
  SimFrame result{frame.number("backlash_deg", {0, 5}, 0) * kDeg};
  if (frame.has("stiffness_nm_rad")) result.stiffness = frame.number("stiffness_nm_rad", {1, 1e9});
  if (frame.has("resonance_hz")) {
    result.resonance = frame.number("resonance_hz", kModeHz) * kRadiansPerTurn;
    result.damping = frame.number("damping", {0.001, 2}, 0.05);
  }
  if (!result.rigid() && mode == DriveMode::kTorque) {
    frame.fail("", "must be rigid with drive.mode = \"torque\"");
  }
  return result;
}

}  // namespace parvis
