#pragma once

#include "control/joint_pid.hpp"
#include "control/robot_model.hpp"
#include "parvis/robot/dynamics.hpp"

namespace parvis {

/// What the controller must know of a robot whose drive takes torques.
struct TorqueOptions {
  RobotGeometry geometry;
  MassModel masses;
  bool feedforward = true;
  PidGains gains;
  GainAdaptation adaptation;
  Joints limit;                ///< Of the torque: the lesser of the joint's and the current's.
  double torque_constant = 0;  ///< N·m at the joint for one ampere; 0 if not known.
};

/// The least and the greatest inertia that the motors feel at `pose`, over all their joint motions:
/// the extreme eigenvalues of the mass matrix. Nothing if `pose` is out of reach or singular.
struct InertiaRange {
  double min = 0;
  double max = 0;
};
[[nodiscard]] std::optional<InertiaRange> joint_inertia(const RobotGeometry& geometry,
                                                        MassModel masses, const Pose& pose);

/// Makes a drive that takes torques obey velocities, as the laws and the Guard expect.
///
/// The reference is the motion of an ideal drive with the model's lag. Inverse dynamics give the
/// torque for it, Jᵀf that for a force at the tool, and a JointPid corrects what is left.
class TorqueLoop {
 public:
  /// `model.torque` must be set.
  explicit TorqueLoop(const RobotModel& model);

  /// The torques for this tick, in which `velocity` is commanded. `force` is what the tool is to
  /// exert, in the base frame; the integral stands meanwhile, or it would push on without bound.
  [[nodiscard]] Joints step(const RobotState& state, const Joints& velocity,
                            const JointState& reading, const Eigen::Vector3d& force) noexcept;

  /// Call in place of `step` while the drive's own loop has the joints.
  void pause() noexcept { last_.reset(); }
  /// Likewise, after a stop: what the PID built up against a jam must not act once that is cleared.
  void reset() noexcept {
    pause();
    pid_.reset();
  }
  [[nodiscard]] bool unstable() const noexcept { return pid_.ringing(); }

 private:
  struct Moment {
    Time time{};
    Joints reading;
    Joints reference_velocity;
  };

  [[nodiscard]] Joints feedforward(const RobotState& state, const Joints& reference,
                                   const Joints& velocity,
                                   const Eigen::Vector3d& force) const noexcept;

  RobotModel model_;
  Dynamics dynamics_;  // without dry friction, whose jump at rest would make the torque chatter
  JointPid pid_;
  std::optional<Moment> last_;
};

}  // namespace parvis
