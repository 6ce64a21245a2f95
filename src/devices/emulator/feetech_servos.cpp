// The STS3215, as the maker's SDK and a copy of its table describe it.

#include <algorithm>
#include <cmath>

#include "devices/drives/feetech_protocol.hpp"
#include "devices/emulator/servo_bus.hpp"

namespace parvis {
namespace feetech {
namespace {

class Sts3215 final : public dynamixel::EmulatedServo {
 public:
  Sts3215(EmulatedMotors& motors, std::size_t joint) : EmulatedServo(motors, joint) {
    set({0, 2}, 3 | 6 << 8);  // Its firmware's version, where a Dynamixel has its model.
    set(kModelNumber, 777);
    set(kId, id());
    set(kMaxPosition, 4095);
    set(kTorqueLimit, 1000);
  }

  Duration return_delay() const override { return from_seconds(1e-4); }
  int error() const override { return get(kStatus); }

  // A goal switches the torque on, and ends the overload protection.
  bool write(std::size_t address, Bytes data) override {
    if (address + data.size() > kPosition.address) return false;
    std::ranges::copy(data, table_.begin() + address);
    if (dynamixel::overlaps({address, data.size()}, kGoalPosition)) {
      set(kTorqueEnable, 1);
      overloaded_ = false;
    }
    update();
    return true;
  }

  // The protection leaves a fifth of the torque, which holds no arm.
  void update() override {
    overloaded_ = overloaded_ || has(FaultKind::kAlarm);
    set(kStatus, (overloaded_ ? kOverload : 0) | (has(FaultKind::kVoltage) ? kVoltage : 0));
    motors_.power(joint_, get(kTorqueEnable) == 1 && !overloaded_);
    const int speed = get(kGoalSpeed);
    motors_.limit_speed(joint_,
                        (speed == 0 ? kTopSpeed : std::min(speed, kTopSpeed)) * dynamixel::kCount);
    const int goal = signed_value(get(kGoalPosition), 15);
    motors_.command(
        joint_, std::min(std::max(goal, get(kMinPosition)), get(kMaxPosition)) * dynamixel::kCount,
        0);
  }

 private:
  static constexpr int kTopSpeed = 3400;  // Counts a second: about 50 rpm.
  static constexpr double kStallTorque = 2.9;

  void measure() override {
    const auto sign_and_size = [](double value, int sign_bit) {
      return std::min(std::lround(std::abs(value)), (1L << sign_bit) - 1) |
             (value < 0 ? 1L << sign_bit : 0);
    };
    set(kPosition, std::lround(motors_.angle(joint_) / dynamixel::kCount) & 4095);
    set(kSpeed, sign_and_size(motors_.speed(joint_) / dynamixel::kCount, 15));
    set(kLoad, sign_and_size(1000 * motors_.torque(joint_) / kStallTorque, 10));
  }

  bool overloaded_ = false;
};

}  // namespace
}  // namespace feetech

std::unique_ptr<EmulatedDevice> emulate_feetech(EmulatedMotors& motors) {
  std::vector<std::unique_ptr<dynamixel::EmulatedServo>> servos(motors.size());
  for (std::size_t i = 0; i < motors.size(); ++i)
    servos[i] = std::make_unique<feetech::Sts3215>(motors, i);
  return chain_servos(motors, dynamixel::Protocol::kOne, dynamixel::kSyncRead, std::move(servos));
}

bool feetech_can_suffer(const DriveOptions& /*options*/, FaultKind fault) {
  return fault == FaultKind::kAlarm || fault == FaultKind::kVoltage;
}

}  // namespace parvis
