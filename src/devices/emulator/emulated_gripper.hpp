#pragma once

#include "devices/emulator/line.hpp"
#include "devices/grippers/gripper.hpp"

namespace parvis {

/// A gripper's servo, link board or relay, and the fingers or cup that it works.
class EmulatedGripper : private Drive {
 public:
  /// It is neither on a GPIO line nor in the drive.
  explicit EmulatedGripper(const GripperOptions& options);

  void update(Time now, bool part_held);
  [[nodiscard]] EmulatedLine& line() { return line_; }
  [[nodiscard]] bool on() const;

 private:
  [[nodiscard]] DriveMode mode() const noexcept override { return DriveMode::kPosition; }
  void enable() override {}
  [[nodiscard]] JointState read() noexcept override {
    return {{}, Joints::Constant(1, angle_), {}};
  }
  void write(const JointCommand& command) noexcept override;
  void hold() noexcept override {}

  GripperOptions options_;
  double angle_ = options_.open;
  bool output_ = false;
  bool part_held_ = false;
  EmulatedMotors motors_;
  EmulatedLine line_;
};

}  // namespace parvis
