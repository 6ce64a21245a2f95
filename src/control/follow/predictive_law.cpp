#include "control/follow/law.hpp"

#include "control/follow/notch_filter.hpp"

namespace parvis {
namespace {

/// The cameras only move the goal; the encoders close the loop on it. The cameras' delay is thus
/// outside the loop, where it costs prediction error but cannot make the robot shake.
class PredictiveLaw final : public Law {
 public:
  PredictiveLaw(const RobotModel& model, const LawOptions& options)
      : servo_(model, options.servo_gain), feedforward_(options.feedforward) {}

  Joints step(const LawInputs& inputs) noexcept override {
    const Joints velocity = servo_.follow_pose(
        inputs.robot, feedforward_ ? inputs.goal : at_rest(inputs.goal.position));
    return notch_.filter(velocity, inputs.resonance, servo_.model().period);
  }

  void pause() noexcept override { notch_ = {}; }

 private:
  Servo servo_;
  bool feedforward_;
  NotchFilter notch_;
};

}  // namespace

std::unique_ptr<Law> make_predictive_law(const RobotModel& model, int /*cameras*/,
                                         const LawOptions& options) {
  return std::make_unique<PredictiveLaw>(model, options);
}

}  // namespace parvis
