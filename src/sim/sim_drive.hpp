#pragma once

#include <vector>

#include "parvis/robot/drive.hpp"
#include "sim/motor_model.hpp"
#include "sim/physics.hpp"

namespace parvis {

/// The motors of one simulated robot, with their own control loops and encoders.
///
/// A command passes through the motor's first-order lag to a reference motion, which a stiff PID
/// loop follows with the torque that it has. In torque mode the lag is the current's, and that loop
/// has the joints only while no torque is commanded. A cheap motor, or a frame that gives, has a
/// MotorModel in place of the lag. Commands have no effect before `enable`.
class SimDrive final : public Drive {
 public:
  /// Keeps references to `physics` and `clock`.
  SimDrive(const SimRobot& spec, const SimBody& robot, Physics& physics, const Time& clock);

  /// Sets the torques for the physics' next step.
  void control(double seconds) noexcept;

  [[nodiscard]] DriveMode mode() const noexcept override { return mode_; }
  void enable() override { enabled_ = true; }
  /// The effort is the mean since the last reading: a sample would alias with the commands' steps.
  [[nodiscard]] JointState read() noexcept override;
  void write(const JointCommand& command) noexcept override;
  void hold() noexcept override;
  [[nodiscard]] std::string fault_text() const override;

  /// As MotorModel::lose_step.
  void lose_step(int joint, double direction) noexcept;

  /// The last command's.
  [[nodiscard]] bool tool() const noexcept { return tool_; }

 private:
  struct Servo {
    SimMotor spec;
    int position_index = 0;
    int velocity_index = 0;
    double zero = 0;
    double inertia = 0;
    double kp = 0;
    double ki = 0;
    double kd = 0;

    double command = 0;       // a speed in velocity mode, or else a hinge angle
    double lagged_speed = 0;  // velocity mode's
    double reference = 0;
    double reference_speed = 0;  // its mean over the last step, as the integrator has speeds
    double integral = 0;

    double commanded_torque = 0;
    double torque = 0;  // the last step's

    double impulse = 0;  // since the last reading
    double effort = 0;

    std::optional<MotorModel> model{};
    double set_point = 0;  // the model's
    double load = 0;       // the torque that holds the robot's weight

    [[nodiscard]] double quantized(double angle) const noexcept;
  };

  /// The reference's mean speed over the coming step.
  [[nodiscard]] double follow_command(Servo& servo, double seconds) const noexcept;
  /// The torque for the coming step, by the drive's own loop, or as commanded.
  [[nodiscard]] double servo_torque(Servo& servo, double seconds) const noexcept;
  [[nodiscard]] double direct_torque(Servo& servo, double seconds) const noexcept;

  void weigh() noexcept;

  DriveMode mode_;
  std::optional<Dynamics> dynamics_;  // of a frame that sags
  std::vector<int> pose_indices_;
  Physics& physics_;
  const Time& clock_;
  std::vector<Servo> servos_;
  double unread_seconds_ = 0;
  bool enabled_ = false;
  bool bad_command_ = false;
  bool by_torque_ = false;
  bool tool_ = false;
};

}  // namespace parvis
