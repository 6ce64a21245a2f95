#include "sim/sim_drive.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// How far the reference may run ahead of a joint that is blocked or short of torque.
constexpr double kLeash = 3 * kDeg;

// In torque mode.
constexpr double kHoldingLag = 10 * kMs;  // of the drive's own loop
constexpr double kLoadTime = 0.2;         // over which the torque is averaged into a load
constexpr double kOverspeed = 0.25;

}  // namespace

SimDrive::SimDrive(const SimRobot& spec, const SimBody& robot, Physics& physics, const Time& clock)
    : mode_(spec.motor.mode), physics_(physics), clock_(clock) {
  for (const SimBody::Motor& motor : robot.motors) {
    Servo servo{.spec = servos_.size() < kMaxLegs ? spec.motor : spec.wrist,
                .position_index = physics.position_index(motor.joint),
                .velocity_index = physics.velocity_index(motor.joint),
                .zero = motor.zero,
                .inertia = motor.usual_inertia};
    // The most damping that the step leaves stable, and the other gains so far below its bandwidth
    // that they suit the edge of the workspace too, where a joint may feel ten times the inertia.
    servo.kd = 0.9 * motor.min_inertia / Physics::kMaxStep;
    const double bandwidth = servo.kd / motor.usual_inertia;
    servo.kp = servo.kd * bandwidth / 3;
    servo.ki = servo.kp * bandwidth / 24;
    servo.reference = physics.data().qpos[servo.position_index];
    servos_.push_back(servo);
  }
  if (spec.frame.stiffness > 0) dynamics_.emplace(robot.geometry, spec.masses);
  for (const std::string& joint : robot.pose_joints) {
    pose_indices_.push_back(physics.position_index(joint));
  }
  weigh();
  for (std::size_t i = 0; Servo & servo : servos_) {
    const SimFrame frame = i++ < kMaxLegs ? spec.frame : SimFrame{};
    if (servo.spec.kind == SimMotorKind::kLag && frame.rigid()) continue;
    servo.set_point =
        servo.model.emplace(servo.spec, frame, servo.reference, servo.load).holding_command();
  }
  hold();
}

void SimDrive::weigh() noexcept {
  if (!dynamics_) return;
  Pose pose(std::ssize(pose_indices_));
  for (int i = 0; i < pose.size(); ++i) pose[i] = physics_.data().qpos[pose_indices_[i]];
  const Pose still = Pose::Zero(pose.size());
  if (const auto effort = dynamics_->inverse(pose, still, still)) {
    for (int i = 0; Servo & servo : servos_) servo.load = effort->torque[i++];
  }
}

void SimDrive::lose_step(int joint, double direction) noexcept {
  if (auto& model = servos_[joint].model) model->lose_step(direction);
}

double SimDrive::follow_command(Servo& servo, double seconds) const noexcept {
  if (servo.model) {
    servo.set_point =
        mode_ == DriveMode::kVelocity ? servo.set_point + servo.command * seconds : servo.command;
    servo.model->yield_to(physics_.data().qpos[servo.position_index]);
    return (servo.model->step(servo.set_point, servo.load, seconds) - servo.reference) / seconds;
  }
  const double lag = mode_ == DriveMode::kTorque ? kHoldingLag : servo.spec.lag;
  const double closed = -std::expm1(-seconds / lag);  // of a gap, in this step
  if (mode_ != DriveMode::kVelocity) {
    return std::clamp((servo.command - servo.reference) * closed / seconds, -servo.spec.max_speed,
                      servo.spec.max_speed);
  }
  const double gained = (servo.command - servo.lagged_speed) * closed;
  servo.lagged_speed += gained;
  return servo.command - gained * lag / seconds;
}

double SimDrive::servo_torque(Servo& servo, double seconds) const noexcept {
  const mjData& data = physics_.data();
  const double angle = data.qpos[servo.position_index];
  servo.reference = std::clamp(servo.reference, angle - kLeash, angle + kLeash);
  const double speed = follow_command(servo, seconds);
  const double error = servo.reference - angle;
  // Short of torque, a joint that caught up faster than it can brake would swing about.
  const double max_pull =
      servo.kd * std::sqrt(servo.spec.max_torque / servo.inertia * std::abs(error) / 2);
  const double pull = std::clamp(servo.kp * error, -max_pull, max_pull);
  const double wanted = servo.inertia * (speed - servo.reference_speed) / seconds +
                        servo.kd * (servo.reference_speed - data.qvel[servo.velocity_index]) +
                        pull + servo.integral;
  const double torque = std::clamp(wanted, -servo.spec.max_torque, servo.spec.max_torque);

  if (torque == wanted && std::abs(pull) < max_pull) servo.integral += servo.ki * error * seconds;
  servo.reference += speed * seconds;
  servo.reference_speed = speed;
  return torque;
}

double SimDrive::direct_torque(Servo& servo, double seconds) const noexcept {
  const double speed = physics_.data().qvel[servo.velocity_index];
  // The motor's back voltage leaves it no torque to go much beyond its speed.
  const auto max = [&](double along) {
    return servo.spec.max_torque *
           std::clamp(1 - (along / servo.spec.max_speed - 1) / kOverspeed, 0.0, 1.0);
  };
  const double goal = std::clamp(servo.commanded_torque, -max(-speed), max(speed));
  const double torque =
      servo.torque - (goal - servo.torque) * std::expm1(-seconds / servo.spec.lag);

  // The drive's own loop stays ready to take over without a jump.
  servo.reference = physics_.data().qpos[servo.position_index] + speed * seconds;
  servo.reference_speed = speed;
  servo.integral += (torque - servo.integral) * seconds / kLoadTime;
  return torque;
}

void SimDrive::control(double seconds) noexcept {
  unread_seconds_ += seconds;
  weigh();
  for (Servo& servo : servos_) {
    servo.torque = by_torque_ ? direct_torque(servo, seconds) : servo_torque(servo, seconds);
    physics_.data().qfrc_applied[servo.velocity_index] = servo.torque;
    servo.impulse += servo.torque * seconds;
  }
}

double SimDrive::Servo::quantized(double angle) const noexcept {
  const double step = spec.encoder_step;
  return step > 0 ? step * std::round(angle / step) : angle;
}

JointState SimDrive::read() noexcept {
  const int count = static_cast<int>(servos_.size());
  JointState state{clock_, Joints(count), Joints(count), bad_command_ || physics_.diverged()};
  for (int i = 0; i < count; ++i) {
    Servo& servo = servos_[i];
    if (unread_seconds_ > 0) servo.effort = servo.impulse / unread_seconds_;
    servo.impulse = 0;
    const double angle = servo.model ? servo.model->encoder().value_or(servo.set_point)
                                     : physics_.data().qpos[servo.position_index];
    state.position[i] = servo.quantized(angle - servo.zero);
    state.effort[i] = servo.effort;
  }
  unread_seconds_ = 0;
  return state;
}

void SimDrive::write(const JointCommand& command) noexcept {
  if (!enabled_ || bad_command_) return;
  const bool by_position = mode_ != DriveMode::kVelocity;
  const Joints& values = by_position ? command.position : command.velocity;
  const auto sound = [&](const Joints& each) {
    return each.size() == std::ssize(servos_) && each.allFinite();
  };
  by_torque_ = mode_ == DriveMode::kTorque && command.torque.size() != 0;
  if (!sound(values) || (by_torque_ && !sound(command.torque))) {
    bad_command_ = true;
    hold();
    return;
  }
  tool_ = command.tool;
  for (int i = 0; i < values.size(); ++i) {
    Servo& servo = servos_[i];
    if (by_torque_) servo.commanded_torque = command.torque[i];
    servo.command = by_position
                        ? servo.quantized(values[i]) + servo.zero
                        : std::clamp(values[i], -servo.spec.max_speed, servo.spec.max_speed);
  }
}

void SimDrive::hold() noexcept {
  by_torque_ = false;
  for (Servo& servo : servos_) {
    const double here = servo.model ? servo.model->holding_command() : servo.reference;
    servo.command = mode_ == DriveMode::kVelocity ? 0 : here;
  }
}

std::string SimDrive::fault_text() const {
  if (bad_command_)
    return "the simulated drive got a command without a finite value for each joint";
  if (physics_.diverged()) return "the simulated physics diverged; check the masses under [sim]";
  return {};
}

}  // namespace parvis
