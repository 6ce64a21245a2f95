#include "control/follow/law.hpp"

namespace parvis {
namespace {

/// Position-based servoing (Sharida and Hashlamon, doi 10.1504/IJISTA.2021.121321, §4 and §6): with
/// each frame the goal goes through the inverse kinematics, and the joints are led to it along a
/// cubic that is planned anew from their present position and velocity.
class LookAndMoveLaw final : public Law {
 public:
  LookAndMoveLaw(const RobotModel& model, const LawOptions& options)
      : servo_(model, options.servo_gain),
        planner_({kShareOfLimits * model.joint_speed, kShareOfLimits * model.joint_acceleration},
                 options.move_time),
        feedforward_(options.feedforward) {}

  Joints step(const LawInputs& inputs) noexcept override {
    const RobotState& robot = inputs.robot;
    // If the Guard has held the robot back, the plan starts again from where it is.
    const bool astray =
        !planned_ || (planner_.at(robot.time).position - robot.position).norm() > kMaxLead;
    if (astray) planner_.reset(robot.time, robot.destination);
    planned_ = true;

    const Mechanism& mechanism = *servo_.model().mechanism;
    if (inputs.fresh || astray) {
      if (const auto q = mechanism.inverse(inputs.goal.position)) {
        const Jacobians J = mechanism.jacobians(*q, inputs.goal.position);
        planner_.move_to(robot.time, *q,
                         J.joint_velocity(inputs.goal.velocity * (feedforward_ ? 1 : 0)));
      }
    }
    return servo_.follow_joints(robot, planner_.at(robot.time));
  }

  void pause() noexcept override { planned_ = false; }

 private:
  static constexpr double kShareOfLimits = 0.6;  // the rest is for the servo's corrections
  static constexpr double kMaxLead = 0.1;        // rad

  Servo servo_;
  CubicPlanner planner_;
  bool feedforward_;
  bool planned_ = false;
};

}  // namespace

std::unique_ptr<Law> make_look_and_move_law(const RobotModel& model, int /*cameras*/,
                                            const LawOptions& options) {
  return std::make_unique<LookAndMoveLaw>(model, options);
}

}  // namespace parvis
