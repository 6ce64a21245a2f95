#include "devices/emulator/emulated_gripper.hpp"

#include <algorithm>

#include "devices/emulator/board_wiring.hpp"

namespace parvis {
namespace {

// As shares of the fingers' way from open to closed.
constexpr double kFingersTouch = 0.5;
constexpr double kFingersStall = 0.7;

class Relay final : public EmulatedDevice {
 public:
  Relay(EmulatedMotors& motors, const GripperOptions& options)
      : motors_(motors), options_(options) {}

  void receive(Bytes bytes, Answers& /*answers*/) override {
    for (const std::uint8_t byte : bytes) {
      heard_.push_back(static_cast<char>(byte));
      const bool on = ends_with(options_.on_bytes);
      if (!on && !ends_with(options_.off_bytes)) continue;
      motors_.switch_tool(on);
      heard_.clear();
    }
  }
  void update(Answers& /*answers*/) override {}
  Duration wire_time(Bytes bytes) const override {
    return serial_time(bytes.size(), options_.device.baud);
  }

 private:
  bool ends_with(Bytes command) const {
    return heard_.ends_with(std::string(command.begin(), command.end()));
  }

  EmulatedMotors& motors_;
  const GripperOptions& options_;
  std::string heard_;
};

std::unique_ptr<EmulatedDevice> gripper_device(EmulatedMotors& motors,
                                               const GripperOptions& options) {
  if (options.kind == GripperOptions::Kind::kSerial)
    return std::make_unique<Relay>(motors, options);
  if (options.kind == GripperOptions::Kind::kLink) return emulate_board(motors);
  return options.device.type->emulate(motors);
}

}  // namespace

EmulatedGripper::EmulatedGripper(const GripperOptions& options)
    : options_(options),
      motors_(options.device, *this, FaultPlan()),
      line_(motors_, gripper_device(motors_, options_), 1) {}

void EmulatedGripper::update(Time now, bool part_held) {
  part_held_ = motors_.part_held = part_held;
  motors_.update(now);
}

void EmulatedGripper::write(const JointCommand& command) noexcept {
  output_ = command.tool;
  if (options_.kind != GripperOptions::Kind::kServo) return;
  const double share = (command.position[0] - options_.open) / (options_.closed - options_.open);
  angle_ = std::lerp(options_.open, options_.closed,
                     part_held_ ? std::min(share, kFingersStall) : share);
}

bool EmulatedGripper::on() const {
  if (options_.kind != GripperOptions::Kind::kServo) return output_;
  return (angle_ - options_.open) / (options_.closed - options_.open) > kFingersTouch;
}

}  // namespace parvis
