#include "control/servo.hpp"

#include "control/motion_limiter.hpp"

namespace parvis {

Servo::Servo(RobotModel model, double gain)
    : model_(std::move(model)), gain_(std::min(gain, 0.5 / model_.period)) {}

// A command lasts for one tick, so it should be right for the middle of that tick.
RobotVector Servo::feedforward(const TrajectoryPoint& reference) const noexcept {
  return reference.velocity + (model_.lag + model_.period / 2) * reference.acceleration;
}

Joints Servo::correction(const Joints& error, double max) const noexcept {
  // At v = K e, stopping within e needs K² e / 2 of acceleration.
  constexpr double kShareOfLimit = 0.8;
  constexpr double kTiny = 1e-15;
  const double stoppable =
      std::sqrt(2 * kShareOfLimit / (excess(error, model_.joint_acceleration) + kTiny));
  return error * std::min({gain_, stoppable, max / (error.cwiseAbs().maxCoeff() + kTiny)});
}

Joints Servo::follow_pose(const RobotState& state, const TrajectoryPoint& reference,
                          double max_correction) const noexcept {
  const Jacobians J = model_.mechanism->jacobians(state.destination, state.destination_pose);
  const Pose error = reference.position + model_.lag * reference.velocity - state.destination_pose;
  return J.joint_velocity(feedforward(reference)) +
         correction(J.joint_velocity(error), max_correction);
}

Joints Servo::follow_joints(const RobotState& state,
                            const TrajectoryPoint& reference) const noexcept {
  const Joints error = reference.position + model_.lag * reference.velocity - state.destination;
  return feedforward(reference) + correction(error, HUGE_VAL);
}

}  // namespace parvis
