#pragma once

#include "control/interception.hpp"
#include "control/servo.hpp"

namespace parvis {

/// A robot as one finger of a hand: it speaks of its tip, in the cell's frame.
class Finger {
 public:
  /// `model` has a body, and the calibrated mechanism and placement.
  Finger(const RobotModel& model, double servo_gain, const LimiterOptions& limits)
      : servo_(model, servo_gain), planner_(model, 0.8, limits) {}

  [[nodiscard]] const RobotModel& model() const noexcept { return servo_.model(); }
  [[nodiscard]] const Servo& servo() const noexcept { return servo_; }
  [[nodiscard]] const InterceptionPlanner& planner() const noexcept { return planner_; }
  [[nodiscard]] double radius() const noexcept { return model().body->tip_radius; }

  [[nodiscard]] Eigen::Vector3d tip_at(const Pose& pose) const noexcept {
    return model().X_WB.to_cell(Eigen::Vector3d(pose) + model().body->tip);
  }
  [[nodiscard]] Pose pose_for(const Eigen::Vector3d& tip) const noexcept {
    return model().X_WB.to_base(tip) - model().body->tip;
  }
  /// A direction, velocity or force of the cell's, along the base's axes.
  [[nodiscard]] Eigen::Vector3d turned(const Eigen::Vector3d& vector) const noexcept {
    return model().X_WB.rotation.transpose() * vector;
  }
  [[nodiscard]] TrajectoryPoint motion_for(const Eigen::Vector3d& tip,
                                           const Eigen::Vector3d& velocity,
                                           const Eigen::Vector3d& acceleration) const noexcept {
    return {pose_for(tip), turned(velocity), turned(acceleration)};
  }
  [[nodiscard]] bool reaches(const Eigen::Vector3d& tip) const noexcept {
    return planner_.reaches(pose_for(tip));
  }

  /// The controller's state has the poses of the cell file's geometry; this has the calibrated.
  [[nodiscard]] RobotState calibrated(RobotState state) const noexcept {
    const Mechanism& mechanism = *model().mechanism;
    state.pose = mechanism.forward_near(state.position, state.pose).value_or(state.pose);
    state.destination_pose =
        mechanism.forward_near(state.destination, state.pose).value_or(state.pose);
    return state;
  }

 private:
  Servo servo_;
  InterceptionPlanner planner_;
};

}  // namespace parvis
