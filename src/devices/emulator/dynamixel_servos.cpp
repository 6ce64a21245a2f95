// The AX-12A and MX-64 on protocol 1.0, and the XM430-W350 on 2.0, as ROBOTIS's manual describes
// them. They have their factory settings, but for the ID and the baud rate.

#include <algorithm>
#include <cmath>

#include "devices/emulator/servo_bus.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace dynamixel {
namespace {

constexpr int kVoltageError = 0x01;
constexpr int kOverloadError = 0x20;
constexpr double kRpm = 6 * kDeg;

class FirstProtocolServo final : public EmulatedServo {
 public:
  FirstProtocolServo(EmulatedMotors& motors, std::size_t joint)
      : EmulatedServo(motors, joint), ax_(motors.options().ax_series) {
    set(kModelNumber, ax_ ? 12 : 310);
    set({3, 1}, id());
    set({4, 1}, std::lround(2e6 / motors.options().baud) - 1);
    set(one::kReturnDelay, 250);
    set(one::kMaxPosition, ax_ ? 1023 : 4095);
    set(one::kMaxTorque, 1023);
    set(one::kTorqueLimit, 1023);
  }

  Duration return_delay() const override {
    return from_seconds(kReturnDelayUnit * get(one::kReturnDelay));
  }

  // The factory's Shutdown value, 36, acts on overload and heat but not on voltage.
  int error() const override {
    return (get(one::kTorqueLimit) == 0 ? kOverloadError : 0) |
           (has(FaultKind::kVoltage) ? kVoltageError : 0);
  }

  bool write(std::size_t address, Bytes data) override {
    if (address + data.size() > table_.size()) return false;
    std::ranges::copy(data, table_.begin() + address);
    update();
    return true;
  }

  // Like a real one, it heads for whatever goal it holds as soon as it has torque.
  void update() override {
    if (has(FaultKind::kAlarm)) set(one::kTorqueLimit, 0);
    motors_.power(joint_, get(one::kTorqueEnable) != 0 && get(one::kTorqueLimit) != 0);
    const double no_load = (ax_ ? 59 : 63) * kRpm;
    const int speed = get(one::kMovingSpeed);
    motors_.limit_speed(joint_, speed == 0 ? no_load : std::min(speed * speed_unit(), no_load));
    motors_.command(joint_, start() + get(one::kGoalPosition) * count(), 0);
  }

 private:
  double count() const { return (ax_ ? 300.0 / 1024 : 360.0 / 4096) * kDeg; }
  double start() const { return ax_ ? 30 * kDeg : 0; }
  double speed_unit() const { return (ax_ ? 0.111 : 0.114) * kRpm; }

  void measure() override {
    const auto sign_and_size = [](double value) {
      return std::min(std::lround(std::abs(value)), 1023L) | (value < 0 ? 0x400 : 0);
    };
    set(one::kPosition,
        std::lround((motors_.angle(joint_) - start()) / count()) & (ax_ ? 1023 : 4095));
    set(one::kSpeed, sign_and_size(motors_.speed(joint_) / speed_unit()));
    set(one::kLoad,
        sign_and_size(1000 * motors_.torque(joint_) / (ax_ ? 1.5 : 6.0)));  // Of the stall torque.
  }

  bool ax_;
};

class SecondProtocolServo final : public EmulatedServo {
 public:
  SecondProtocolServo(EmulatedMotors& motors, std::size_t joint) : EmulatedServo(motors, joint) {
    set(kModelNumber, 1020);
    set(two::kFirmware, 45);
    set(two::kReturnDelay, 250);
    set(two::kOperatingMode, two::kPositionMode);
    set(two::kVelocityLimit, 200);
    set(two::kMaxPosition, 4095);
    set(two::kPwmLimit, 885);
    set(two::kShutdown, 52);
  }

  Duration return_delay() const override {
    return from_seconds(kReturnDelayUnit * get(two::kReturnDelay));
  }
  int error() const override { return get(two::kHardwareError) != 0 ? two::kAlert : 0; }

  bool write(std::size_t address, Bytes data) override {
    const Register what{address, data.size()};
    if (address + data.size() > table_.size() || locked(what)) return false;
    const auto before = table_;
    std::ranges::copy(data, table_.begin() + address);
    if (overlaps(what, two::kGoalPosition) && !goal_in_range()) {
      table_ = before;
      return false;
    }
    if (overlaps(what, two::kOperatingMode)) {
      set(two::kProfileAcceleration, 0);
      set(two::kProfileVelocity, 0);
    }
    drive();
    return true;
  }

  // It wakes knowing its angle within one turn.
  void restart() override {
    std::fill(table_.begin() + two::kTorqueEnable.address, table_.end(), 0);
    zero_ += std::floor(count() / 4096.0) * 360 * kDeg;
    up_ = motors_.now() + from_seconds(0.2);
    drive();
  }

  void update() override {
    const int errors = (has(FaultKind::kAlarm) ? kOverloadError : 0) |
                       (has(FaultKind::kVoltage) ? kVoltageError : 0);
    set(two::kHardwareError, get(two::kHardwareError) | errors);
    if (shut_down()) set(two::kTorqueEnable, 0);
    const int watchdog = motors_.powered(joint_) ? get(two::kWatchdog) : 0;
    if (watchdog > 0 && to_seconds(motors_.now() - heard_) > watchdog * two::kWatchdogUnit) {
      set(two::kWatchdog, two::kWatchdogTripped);
      set(two::kGoalPosition, count());
    }
    drive();
  }

 private:
  long count() const { return std::lround((motors_.angle(joint_) - zero_) / kCount); }
  bool tripped() const { return get(two::kWatchdog) == two::kWatchdogTripped; }
  bool shut_down() const { return (get(two::kHardwareError) & get(two::kShutdown)) != 0; }

  bool locked(Register what) const {
    const bool in_eeprom = what.address < two::kTorqueEnable.address;
    const bool goal = overlaps(what, two::kGoalVelocity) || overlaps(what, two::kGoalPosition);
    return (in_eeprom && get(two::kTorqueEnable) != 0) || (goal && tripped()) ||
           (overlaps(what, two::kTorqueEnable) && shut_down());
  }

  bool goal_in_range() const {
    const int goal = get(two::kGoalPosition);
    return get(two::kOperatingMode) != two::kPositionMode ||
           (goal >= get(two::kMinPosition) && goal <= get(two::kMaxPosition));
  }

  void measure() override {
    set(two::kPosition, count());
    set(two::kSpeed, std::lround(motors_.speed(joint_) / two::kSpeedUnit));
    set(two::kLoad,
        std::lround(motors_.torque(joint_) / (2.69e-3 * 4.1 / 2.3)));  // By its stall figures.
  }

  void drive() {
    motors_.power(joint_, get(two::kTorqueEnable) != 0);
    if (get(two::kOperatingMode) == two::kVelocityMode) {
      return motors_.command(joint_, motors_.angle(joint_),
                             tripped() ? 0 : get(two::kGoalVelocity) * two::kSpeedUnit);
    }
    const int profile = get(two::kProfileVelocity);
    motors_.limit_speed(joint_, profile == 0 ? 46 * kRpm : profile * two::kSpeedUnit);
    motors_.command(joint_, zero_ + get(two::kGoalPosition) * kCount, 0);
  }

  double zero_ = 0;
};

}  // namespace
}  // namespace dynamixel

std::unique_ptr<EmulatedDevice> emulate_dynamixel(EmulatedMotors& motors) {
  using namespace dynamixel;
  const auto protocol = static_cast<Protocol>(motors.options().protocol);
  std::vector<std::unique_ptr<EmulatedServo>> servos;
  for (std::size_t i = 0; i < motors.size(); ++i) {
    if (protocol == Protocol::kOne) {
      servos.push_back(std::make_unique<FirstProtocolServo>(motors, i));
    } else {
      servos.push_back(std::make_unique<SecondProtocolServo>(motors, i));
    }
  }
  std::optional<Instruction> group_read;
  if (!motors.options().ax_series) group_read = protocol == Protocol::kOne ? kBulkRead : kSyncRead;
  return chain_servos(motors, protocol, group_read, std::move(servos));
}

bool dynamixel_can_suffer(const DriveOptions& /*options*/, FaultKind fault) {
  return fault == FaultKind::kAlarm || fault == FaultKind::kVoltage;
}

}  // namespace parvis
