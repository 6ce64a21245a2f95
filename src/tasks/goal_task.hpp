#pragma once

#include "control/servo.hpp"
#include "control/task.hpp"

namespace parvis {

/// Goes slowly, in a straight line, to Inputs::goal, and holds still while there is none.
/// Outputs::task_done says that the tool stands there.
class GoalTask final : public Task {
 public:
  /// `speed` limits the joints, in rad/s.
  GoalTask(const RobotModel& robot, double servo_gain, double speed)
      : servo_(robot, servo_gain), speed_(speed) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    if (robot == nullptr || !context.inputs.goal) return;
    outputs.task_done = approach(*robot, *context.inputs.goal, requests.front(), outputs.robots[0]);
  }

  /// One step of the way to `goal`. Returns whether the tool stands there.
  bool approach(const RobotState& robot, const Pose& goal, Request& request,
                RobotOutputs& outputs) const noexcept {
    const Mechanism& mechanism = *servo_.model().mechanism;
    const bool well_formed = goal.size() == mechanism.joint_count();
    const auto q = well_formed ? mechanism.inverse(goal) : std::nullopt;
    if (!q) {
      request.reason = Reason::kOutOfReach;
      return false;
    }
    outputs.goal = goal;
    outputs.error = mechanism.position_of(goal - robot.pose).norm();
    request.velocity = servo_.follow_pose(robot, at_rest(goal), speed_);
    // A joint PID without integral gain may never come nearer than it is.
    const bool by_torque = servo_.model().mode == DriveMode::kTorque;
    return (*q - (by_torque ? robot.destination : robot.position)).cwiseAbs().maxCoeff() < kThere &&
           robot.velocity.cwiseAbs().maxCoeff() < kStill;
  }

  [[nodiscard]] const Servo& servo() const noexcept { return servo_; }

 private:
  // Wide enough for a joint that hunts between two counts of a coarse encoder.
  static constexpr double kThere = 0.003;  // rad
  static constexpr double kStill = 0.03;   // rad/s

  Servo servo_;
  double speed_;
};

}  // namespace parvis
