#include "control/follow/law.hpp"

#include "control/follow/notch_filter.hpp"

namespace parvis {
namespace {

// A jump of the goal that is made up at the acceleration limit undoes the notch's work, and a frame
// that rings may then ask more torque than its motors have.
RobotModel softened(RobotModel model) {
  constexpr double kShareOfAcceleration = 0.25;
  model.joint_acceleration *= kShareOfAcceleration;
  return model;
}

/// The cameras only move the goal; the encoders close the loop on it. The cameras' delay is thus
/// outside the loop, where it costs prediction error but cannot make the robot shake.
class PredictiveLaw final : public Law {
 public:
  PredictiveLaw(const RobotModel& model, const LawOptions& options)
      : servo_(model, options.servo_gain),
        gentle_(softened(model), options.servo_gain),
        feedforward_(options.feedforward) {}

  Joints step(const LawInputs& inputs) noexcept override {
    const TrajectoryPoint goal = feedforward_ ? inputs.goal : at_rest(inputs.goal.position);
    return (inputs.resonance ? gentle_ : servo_)
        .follow_pose(inputs.robot, without_resonance(goal, inputs.resonance));
  }

  void pause() noexcept override { notches_ = {}; }

 private:
  // The notch is on the goal. Inside the loop, its lag and the acceleration limit could swing the
  // robot.
  TrajectoryPoint without_resonance(const TrajectoryPoint& goal,
                                    std::optional<double> frequency) noexcept {
    const double period = servo_.model().period;
    const Pose position = notches_[0].filter(goal.position, frequency, period);
    const Pose velocity = notches_[1].filter(goal.velocity, frequency, period);
    const Pose acceleration = notches_[2].filter(goal.acceleration, frequency, period);
    const double delay = NotchFilter::delay(frequency, period);
    return {position + delay * velocity, velocity + delay * acceleration, acceleration};
  }

  Servo servo_;
  Servo gentle_;
  bool feedforward_;
  std::array<NotchFilter, 3> notches_;
};

}  // namespace

std::unique_ptr<Law> make_predictive_law(const RobotModel& model, int /*cameras*/,
                                         const LawOptions& options) {
  return std::make_unique<PredictiveLaw>(model, options);
}

}  // namespace parvis
