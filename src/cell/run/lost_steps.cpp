#include "cell/run/lost_steps.hpp"

#include <utility>

#include "devices/drives/drive_options.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

class LostStepsWatch final : public RunHook {
 public:
  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& /*truth*/,
                  const std::vector<AnnotatedFrame>& /*frames*/) override {
    // Something of the marker's colour may pass by, but not for this long.
    constexpr Duration kLasting = from_seconds(0.3);
    // Beyond this the Guard's limits are no longer where they should be.
    constexpr double kMaxShift = 10 * kMm;
    if (outputs.robots[0].reason != Reason::kToolMismatch || !agreed_) agreed_ = inputs.time;
    for (const Notice& notice : outputs.notices) {
      if (notice.name == "tool_shifted") shift_ += notice.value.value_or(0);
    }
    if ((inputs.time - *agreed_ < kLasting && !(shift_ > kMaxShift)) || std::exchange(told_, true))
      return;
    throw DeviceError(
        "the robot was stopped: its marker is far from where its steps put it, so it has probably "
        "lost steps; run "
        "'parvis home CELL'. If that recurs, lower robot.joint_acceleration_deg_s2, or raise the "
        "motors' current");
  }

 private:
  std::optional<Time> agreed_;
  double shift_ = 0;
  bool told_ = false;
};

}  // namespace

std::shared_ptr<RunHook> make_lost_steps_watch(const Cell& cell) {
  const bool steppers = cell.drive() != nullptr && cell.drive()->arms() == MotorKind::kStepper;
  return steppers ? std::make_shared<LostStepsWatch>() : nullptr;
}

}  // namespace parvis
