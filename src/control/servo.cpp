#include "control/servo.hpp"

namespace parvis {
namespace {

// Under a jerk limit the Guard keeps room to ramp the acceleration down, and so trails a changing
// velocity by a² / 2j. Asking for that much more makes up for it.
Joints jerk_lead(const Joints& acceleration, const RobotModel& robot) {
  if (!robot.limits_jerk()) return Joints::Zero(acceleration.size());
  return acceleration * excess(acceleration, robot.joint_jerk) / 2;
}

}  // namespace

Servo::Servo(RobotModel model, double gain)
    : model_(std::move(model)), gain_(std::min(gain, 0.5 / model_.period)) {}

// A command lasts for one tick, so it should be right for the middle of that tick.
RobotVector Servo::feedforward(const TrajectoryPoint& reference, double lag) const noexcept {
  return reference.velocity + (lag + model_.period / 2) * reference.acceleration;
}

// The greatest K for which a stop from v = K e ends within e. Without a jerk limit that stop takes
// v² / 2a. With one it takes v a / 2j more, or v √(v / j) if it is too short to reach a.
double Servo::stoppable_gain(const Joints& error) const noexcept {
  constexpr double kShareOfAcceleration = 0.8;
  constexpr double kShareOfJerk = 0.2;  // the robot may still be speeding up
  const double e_by_a = excess(error, model_.joint_acceleration) / kShareOfAcceleration + kTiny;
  if (!model_.limits_jerk()) return std::sqrt(2 / e_by_a);
  const double e_by_j = excess(error, model_.joint_jerk) / kShareOfJerk + kTiny;
  const double ramp = e_by_j / e_by_a;
  if (e_by_a < ramp * ramp) return 1 / std::cbrt(e_by_j);
  return 4 / (ramp + std::sqrt(ramp * ramp + 8 * e_by_a));
}

Joints Servo::correction(const Joints& error, double max) const noexcept {
  const double largest = error.cwiseAbs().maxCoeff() + kTiny;
  return error * std::min({gain_, stoppable_gain(error), max / largest});
}

Joints Servo::follow_pose(const RobotState& state, const TrajectoryPoint& reference,
                          double max_correction) const noexcept {
  const Jacobians J = model_.mechanism->jacobians(state.destination, state.destination_pose);
  const Pose error = reference.position + state.lag * reference.velocity - state.destination_pose;
  return J.joint_velocity(feedforward(reference, state.lag)) +
         jerk_lead(J.joint_velocity(reference.acceleration), model_) +
         correction(J.joint_velocity(error), max_correction);
}

Joints Servo::follow_joints(const RobotState& state,
                            const TrajectoryPoint& reference) const noexcept {
  const Joints error = reference.position + state.lag * reference.velocity - state.destination;
  return feedforward(reference, state.lag) + jerk_lead(reference.acceleration, model_) +
         correction(error, HUGE_VAL);
}

}  // namespace parvis
