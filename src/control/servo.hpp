#pragma once

#include "control/robot_model.hpp"
#include "parvis/control/trajectory.hpp"

namespace parvis {

[[nodiscard]] inline TrajectoryPoint at_rest(const RobotVector& position) noexcept {
  const RobotVector zero = RobotVector::Zero(position.size());
  return {position, zero, zero};
}

/// The fast inner loop, closed on the encoders.
///
/// With d = x + τẋ the robot's destination and r the reference, it asks for
///   v = ṙ + τr̈ + K (r + τṙ - d),
/// which cancels the drive's lag τ. A large error is closed in a straight line, no faster than
/// allows stopping on the reference.
class Servo {
 public:
  Servo(RobotModel model, double gain);

  /// `max_correction`, in rad/s, limits the part of the motion that closes the error.
  [[nodiscard]] Joints follow_pose(const RobotState& state, const TrajectoryPoint& reference,
                                   double max_correction = HUGE_VAL) const noexcept;
  [[nodiscard]] Joints follow_joints(const RobotState& state,
                                     const TrajectoryPoint& reference) const noexcept;

  [[nodiscard]] const RobotModel& model() const noexcept { return model_; }

 private:
  static constexpr double kTiny = 1e-15;

  [[nodiscard]] RobotVector feedforward(const TrajectoryPoint& reference,
                                        double lag) const noexcept;
  [[nodiscard]] double stoppable_gain(const Joints& error) const noexcept;
  [[nodiscard]] Joints correction(const Joints& error, double max) const noexcept;

  RobotModel model_;
  double gain_;
};

}  // namespace parvis
