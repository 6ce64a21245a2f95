#include <algorithm>
#include <cmath>

#include "devices/drives/drivers.hpp"
#include "devices/drives/feetech_protocol.hpp"
#include "devices/drives/servo_chain.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace feetech {
namespace {

using dynamixel::Packet;
using dynamixel::Protocol;
using dynamixel::ServoChain;

constexpr ServoChain::Windows kWindows{
    {{56, 6}, {56, 7}, {56, 8}, {56, 9}, {56, 10}, {56, 11}, {56, 12}, {56, 13}}};
constexpr int kMaxAcceleration = 254;

// The longest sync read, its replies and a sync write.
Duration wire_time(const DriveOptions& options) {
  const std::size_t each = 4 + reply_size(Protocol::kOne, kWindows.back().size);
  return serial_time(16 + each * options.motors.size(), options.baud);
}

std::string_view alarm_name(int bits) {
  if ((bits & kOverload) != 0) return "overload";
  if ((bits & kHeat) != 0) return "overheating";
  if ((bits & kCurrent) != 0) return "too much current";
  if ((bits & kSensor) != 0) return "angle sensor error";
  return (bits & kVoltage) != 0 ? "supply voltage out of range" : "cause unknown";
}

class Feetech final : public ServoChain {
 public:
  Feetech(DriveOptions settings, std::unique_ptr<Port> line)
      : ServoChain(std::move(settings), std::move(line), Protocol::kOne, kWindows) {}
  ~Feetech() override { hold(); }

 private:
  Duration packet_time() const noexcept override { return wire_time(options()); }

  std::optional<Packet> group_request(Register window) const noexcept override {
    Packet packet = read_request(protocol_, dynamixel::kBroadcast, window);
    packet.instruction = dynamixel::kSyncRead;
    append(packet.parameters, ids_);
    return packet;
  }

  std::string_view identify(std::size_t i) override {
    if (const std::string_view name = as_feetech(i); !name.empty()) return name;
    if (const auto other = as_dynamixel(i)) {
      throw DeviceError(fmt::format(
          "servo {} is a Dynamixel {}; set drive.type = \"dynamixel\" and drive.protocol = 1",
          id_of(i), other->name));
    }
    throw DeviceError(
        fmt::format("servo {} is of model {}; of Feetech's, Parvis knows the STS3215 and STS3250",
                    id_of(i), get(i, kModelNumber)));
  }

  void survey_servo(std::size_t i, Findings& findings) override {
    Servo& servo = servos_[i];
    servo.min = get(i, kMinPosition);
    servo.max = get(i, kMaxPosition);
    if (get(i, kMode) != 0 || servo.min >= servo.max) {
      note(findings, Finding::kProblem, i,
           "is not in position mode; set its mode to 0, and its limits to 0 and 4095");
    } else if (const std::string excess = excess_travel(i); !excess.empty()) {
      note(findings, Finding::kProblem, i,
           excess + "; remount its horn and correct drive.zero_deg");
    }
  }

  // Any goal switches the torque on, so the first is where the servo stands.
  void aim_at_present(std::size_t i) {
    read_all();
    set(i, kGoalPosition, goal_count(i, reading(i).angle));
  }

  void switch_on() override {
    for (std::size_t i = 0; i < joints(); ++i) {
      const bool limp = get(i, kTorqueEnable) == 0;
      if (limp) aim_at_present(i);
      // The servo's own cap, as a second line behind the Guard's. It is in counts a second, or in
      // fifties of them by a setting; either way it is not too low. What 0 means is a setting too.
      const MotorOptions& motor = options().motors[i];
      const double cap = 1.2 * std::abs(motor.speed * motor.ratio) / servos_[i].count;
      set(i, kGoalSpeed, static_cast<int>(std::clamp(cap, 1.0, 32767.0)));
      if (motor.grip_effort) set(i, kTorqueLimit, static_cast<int>(1000 * *motor.grip_effort));
      set(i, kGoalTime, 0);
      set(i, kAcceleration, kMaxAcceleration);
      if (limp) set(i, kTorqueEnable, 1);
    }
    read_all();
  }

  void switch_off() override { switch_off_by(kTorqueEnable); }

  // A new goal ends the overload protection. The other alarms end with their cause.
  void clear_motors() override {
    for (std::size_t i = 0; i < joints(); ++i) identify(i);
    for (std::size_t i = 0; i < joints(); ++i) {
      if ((get(i, kStatus) & kOverload) != 0) aim_at_present(i);
      if (const int bits = get(i, kStatus); bits != 0) {
        throw DeviceError(
            fmt::format("servo {} still has its alarm: {}", id_of(i), alarm_name(bits)));
      }
    }
  }

  void take(std::size_t joint, const dynamixel::Reply& reply, std::size_t address,
            Time asked) noexcept override {
    if (reply.error != 0)
      latch("servo {} has a hardware alarm: {}", id_of(joint), alarm_name(reply.error));
    overloaded_[joint] = (reply.error & kOverload) != 0;
    const auto raw = [&](Register of) {
      return parvis::get(reply.data, of.address - address, of.size);
    };
    accept_counts(joint, asked, signed_value(raw(kPosition), 15), signed_value(raw(kLoad), 10));
  }

  void move(const SetPoints& goals) noexcept override {
    Packet packet = sync_write(protocol_, kGoalPosition);
    for (std::size_t i = 0; i < joints(); ++i) {
      // A goal would give an overloaded servo its full torque back, which is for clear() to do.
      if (overloaded_[i]) continue;
      put(packet.parameters, id_of(i));
      put(packet.parameters, goal_count(i, goals[i].angle), kGoalPosition.size);
    }
    bus_.send(packet);
  }

  void stop(const SetPoints& goals) noexcept override {
    for (int repeat = 0; repeat < 3; ++repeat) move(goals);  // Nothing answers a sync write.
  }

  std::array<bool, kMaxJoints> overloaded_{};
};

}  // namespace
}  // namespace feetech

std::unique_ptr<HardwareDrive> make_feetech(DriveOptions options, std::unique_ptr<Port> port) {
  return std::make_unique<feetech::Feetech>(std::move(options), std::move(port));
}

Duration feetech_exchange_time(const DriveOptions& options) noexcept {
  return feetech::wire_time(options) + 2 * kUsbFrame;  // One is for the servos' time to answer.
}

std::string_view feetech_refuse_mode(const DriveOptions& /*options*/) noexcept {
  return "a Feetech servo has no bus watchdog, so it would keep its speed if this computer died; "
         "use \"position\"";
}

}  // namespace parvis
