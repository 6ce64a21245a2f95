#include "devices/emulator/motors.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {

EmulatedMotors::EmulatedMotors(DriveOptions options, Drive& drive, FaultPlan faults)
    : options_(std::move(options)),
      drive_(drive),
      faults_(std::move(faults)),
      motors_(options_.motors.size()) {
  update(now_);
}

void EmulatedMotors::update(Time now) {
  const double elapsed = to_seconds(now - now_);
  now_ = now;
  const JointState state = drive_.read();
  JointCommand command{state.position, state.position, state.position};
  bool by_torque = true;
  for (int i = 0; i < state.position.size(); ++i) {
    const MotorOptions& gear = options_.motors[i];
    Motor& motor = motors_[i];
    const double angle = gear.motor_angle(state.position[i]);
    if (elapsed > 0) motor.speed = (angle - motor.angle) / elapsed;
    motor.angle = angle;
    motor.torque = state.effort.size() > 0 ? state.effort[i] / gear.ratio : 0;

    if (motor.powered && !has(FaultKind::kJam, i)) {
      motor.stuck_at.reset();
    } else if (!motor.stuck_at) {
      motor.stuck_at = angle;
    }
    const double reach = std::isinf(motor.max_speed) ? motor.max_speed : motor.max_speed * elapsed;
    motor.profile = std::clamp(motor.goal_angle, motor.profile - reach, motor.profile + reach);
    command.position[i] = gear.joint_angle(motor.stuck_at.value_or(motor.profile));
    command.velocity[i] = motor.stuck_at ? 0 : motor.goal_speed / gear.ratio;
    command.torque[i] = motor.goal_torque.value_or(0) * gear.ratio;
    by_torque = by_torque && motor.goal_torque && !motor.stuck_at;
  }
  if (!by_torque) command.torque.resize(0);
  command.tool = tool_;
  drive_.write(command);
}

bool EmulatedMotors::begins(FaultKind fault, std::size_t i) {
  if (has(fault, i)) return begun_.emplace(fault, i).second;
  begun_.erase({fault, i});
  return false;
}

void EmulatedMotors::power(std::size_t i, bool on) {
  if (on && !motors_[i].powered) command(i, motors_[i].profile = angle(i), 0);
  if (!on && motors_[i].powered) ++drops_;
  motors_[i].powered = on;
  if (!on || first_powered_) return;
  first_powered_ = now_;
  faults_.start(now_);
}

void EmulatedMotors::command(std::size_t i, double angle, double speed,
                             std::optional<double> torque) {
  motors_[i].goal_torque = torque;
  motors_[i].goal_angle = angle;
  motors_[i].goal_speed = speed;
}

}  // namespace parvis
