#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "devices/drives/drivers.hpp"
#include "devices/drives/servo_chain.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace dynamixel {
namespace {

using Windows = ServoChain::Windows;
constexpr Windows kWindowsOne{
    {{36, 6}, {36, 7}, {36, 8}, {34, 9}, {34, 10}, {32, 11}, {32, 12}, {30, 13}}};
constexpr Windows kWindowsTwo{
    {{126, 10}, {124, 12}, {123, 13}, {122, 14}, {120, 16}, {123, 17}, {122, 18}, {120, 20}}};

constexpr Duration kFactoryReturnDelay = from_seconds(250 * kReturnDelayUnit);

const Windows& windows_of(Protocol protocol) {
  return protocol == Protocol::kOne ? kWindowsOne : kWindowsTwo;
}

Protocol protocol_of(const DriveOptions& options) {
  return static_cast<Protocol>(options.protocol);
}

// The longest poll, its replies and a sync write, without the servos' return delays.
Duration wire_time(const DriveOptions& options, bool one_by_one) {
  const Protocol protocol = protocol_of(options);
  const std::size_t servos = options.motors.size();
  const std::size_t requests = one_by_one                   ? 8 + 13 * servos
                               : protocol == Protocol::kOne ? 15 + 8 * servos
                                                            : 28 + 6 * servos;
  const std::size_t replies = servos * reply_size(protocol, windows_of(protocol).back().size);
  return serial_time(requests + replies, options.baud);
}

class Dynamixel final : public ServoChain {
 public:
  Dynamixel(Protocol protocol, DriveOptions settings, std::unique_ptr<Port> line)
      : ServoChain(std::move(settings), std::move(line), protocol, windows_of(protocol)) {}
  ~Dynamixel() override { hold(); }

 private:
  struct Traits {
    Model model;
    int operating_mode = two::kPositionMode;  // The one that this cell needs.
    int velocity_limit = 0;
  };

  bool first_protocol() const { return protocol_ == Protocol::kOne; }
  bool by_velocity() const { return mode() == DriveMode::kVelocity; }
  bool one_by_one() const {
    return std::ranges::any_of(traits_, [](const Traits& servo) { return servo.model.ax_series; });
  }
  Register torque_enable() const {
    return first_protocol() ? one::kTorqueEnable : two::kTorqueEnable;
  }

  Duration packet_time() const noexcept override { return wire_time(options(), one_by_one()); }

  std::optional<Packet> group_request(Register window) const noexcept override {
    if (one_by_one()) return {};
    return group_read(protocol_, ids_, window);
  }

  std::string_view identify(std::size_t i) override {
    if (const auto model = as_dynamixel(i)) return (traits_[i].model = *model).name;
    if (const std::string_view other = as_feetech(i); !other.empty()) {
      throw DeviceError(
          fmt::format("servo {} is a Feetech {}; set drive.type = \"feetech\"", id_of(i), other));
    }
    throw DeviceError(
        fmt::format("servo {} is of model {}, which Parvis cannot drive with protocol {}; it "
                    "knows the AX and MX series, and the X series with protocol 2",
                    id_of(i), get(i, kModelNumber), options().protocol));
  }

  void survey_servo(std::size_t i, Findings& findings) override {
    Servo& servo = servos_[i];
    servo.load_unit = traits_[i].model.load_unit;
    servo.return_delay = from_seconds(
        kReturnDelayUnit * get(i, first_protocol() ? one::kReturnDelay : two::kReturnDelay));
    servo.min = get(i, first_protocol() ? one::kMinPosition : two::kMinPosition);
    servo.max = get(i, first_protocol() ? one::kMaxPosition : two::kMaxPosition);
    if (first_protocol()) {
      survey_first(i, findings);
    } else {
      survey_second(i, findings);
    }
  }

  void survey_first(std::size_t i, Findings& findings) {
    Servo& servo = servos_[i];
    const Model& model = traits_[i].model;
    if (model.ax_series) {
      servo.count = one::kAxCount;
      servo.start = one::kAxStart;
    }
    if (servo.min >= servo.max) {
      note(findings, Finding::kProblem, i,
           fmt::format(
               "is in wheel or multi-turn mode; set its angle limits to 0 and {} for joint mode",
               model.ax_series ? 1023 : 4095));
    } else if (const std::string excess = excess_travel(i); !excess.empty()) {
      note(findings, Finding::kProblem, i,
           excess + "; remount its horn and correct drive.zero_deg");
    }
    if (model.no_load_rpm > 0)
      judge_speed(i, model.no_load_rpm * 6 * kDeg, "no-load speed", findings);
    if (get(i, one::kTorqueLimit) == 0) latch("servo {} has shut down after an alarm", id_of(i));
  }

  void survey_second(std::size_t i, Findings& findings) {
    Traits& traits = traits_[i];
    const std::string excess = excess_travel(i);
    traits.operating_mode = by_velocity()    ? two::kVelocityMode
                            : excess.empty() ? two::kPositionMode
                                             : two::kMultiTurnMode;
    if (!excess.empty()) {
      note(findings, Finding::kWarning, i,
           excess +
               "; it counts turns only while it has power, so compare the "
               "joint's angle with the robot before each run");
      servos_[i].max = 1'048'575;
      servos_[i].min = -servos_[i].max;
    }
    traits.velocity_limit = get(i, two::kVelocityLimit);
    judge_speed(i, traits.velocity_limit * two::kSpeedUnit, "Velocity Limit", findings);
    if (by_velocity() && get(i, two::kFirmware) < 38) {
      note(findings, Finding::kProblem, i,
           "has no bus watchdog, which velocity mode needs; update its firmware, or set "
           "drive.mode = \"position\"");
    }
    if ((get(i, two::kDriveMode) & 0x04) != 0) {
      note(findings, Finding::kProblem, i,
           "has a time-based profile; clear bit 2 of its drive mode");
    }
    if (get(i, two::kOperatingMode) != traits.operating_mode && get(i, two::kTorqueEnable) != 0) {
      note(findings, Finding::kProblem, i,
           "is holding in another mode, and a change would drop the arm; support the robot and "
           "run 'parvis release'");
    }
    if (const int bits = get(i, two::kHardwareError); bits != 0) latch_alarm(i, bits);
    if (get(i, two::kWatchdog) == two::kWatchdogTripped) latch_watchdog(i);
  }

  // Only the alarms of its Shutdown register switch a servo off, and by default voltage is not one.
  void latch_alarm(std::size_t i, int bits) noexcept {
    const auto torque = bus_.get(id_of(i), torque_enable());
    const bool holds = torque.value_or(0) != 0 &&
                       !(first_protocol() && bus_.get(id_of(i), one::kTorqueLimit) == 0);
    latch("servo {} has a hardware alarm: {}{}", id_of(i), alarm_name(bits),
          holds    ? ", but it still holds"
          : torque ? ", and its torque is off"
                   : "");
  }
  void latch_watchdog(std::size_t i) noexcept {
    latch("servo {} stopped itself: its bus watchdog heard no commands", id_of(i));
  }

  void switch_on() override {
    std::array<bool, kMaxJoints> limp{};
    for (std::size_t i = 0; i < joints(); ++i) {
      limp[i] = get(i, torque_enable()) == 0;
      // The mode is in EEPROM, which wears, and a change of it folds the position into one turn.
      if (!first_protocol() && get(i, two::kOperatingMode) != traits_[i].operating_mode) {
        set(i, two::kOperatingMode, traits_[i].operating_mode);
      }
    }
    for (std::size_t i = 0; i < joints(); ++i) {
      if (!first_protocol()) prepare_second(i);
      if (const auto effort = options().motors[i].grip_effort) {
        set(i, first_protocol() ? one::kTorqueLimit : two::kGoalPwm,
            static_cast<int>(*effort *
                             get(i, first_protocol() ? one::kMaxTorque : two::kPwmLimit)));
      }
      if (!limp[i]) continue;
      if (first_protocol()) set(i, one::kMovingSpeed, speed_limit_count(protocol_, 0.2));
      read_all();
      if (!by_velocity()) {
        set(i, first_protocol() ? one::kGoalPosition : two::kGoalPosition,
            goal_count(i, reading(i).angle));
      }
      set(i, torque_enable(), 1);
    }
    read_all();
  }

  void prepare_second(std::size_t i) {
    set(i, two::kWatchdog, 0);
    set(i, two::kProfileAcceleration, 0);
    if (by_velocity()) return set(i, two::kGoalVelocity, 0);
    // The servo's own cap, as a second line behind the Guard's.
    const MotorOptions& motor = options().motors[i];
    const int cap = speed_limit_count(protocol_, 1.2 * motor.speed * motor.ratio);
    set(i, two::kProfileVelocity, std::min(cap, std::max(traits_[i].velocity_limit, 1)));
  }

  void switch_off() override { switch_off_by(torque_enable()); }

  void clear_motors() override {
    for (std::size_t i = 0; i < joints(); ++i) identify(i);
    for (std::size_t i = 0; i < joints(); ++i) {
      if (first_protocol()) {
        if (get(i, one::kTorqueLimit) != 0) continue;
        set(i, one::kTorqueEnable, 0);  // Or it would leap to its old goal.
        set(i, one::kTorqueLimit, get(i, one::kMaxTorque));
      } else if (get(i, two::kHardwareError) != 0) {
        reboot(i);
      } else if (get(i, two::kWatchdog) != 0) {
        // Both in one burst, so that an old goal has no time to act again.
        broadcast(two::kWatchdog, [](std::size_t) { return 0; });
        broadcast(two::kGoalVelocity, [](std::size_t) { return 0; });
        set(i, two::kWatchdog, 0);
        set(i, two::kGoalVelocity, 0);
      }
    }
  }

  // Nothing else ends a hardware error. It drops the torque, and forgets the count of whole turns.
  void reboot(std::size_t i) {
    if (get(i, two::kTorqueEnable) != 0) {
      throw DeviceError(fmt::format(
          "servo {} has an alarm ({}) that only a restart ends, and it is holding the arm; "
          "support the robot, run 'parvis release', and clear again",
          id_of(i), alarm_name(get(i, two::kHardwareError))));
    }
    const int before = get(i, two::kPosition);
    bool sound = false;
    for (int attempt = 0; attempt < 3 && !sound; ++attempt) {
      bus_.send({id_of(i), kReboot});
      sound = bus_.ping(id_of(i), 80) && get(i, two::kHardwareError) == 0;
    }
    if (!sound) {
      throw DeviceError(fmt::format("servo {} still has its alarm after a restart: {}", id_of(i),
                                    alarm_name(get(i, two::kHardwareError))));
    }
    if (const long turns =
            std::lround(static_cast<double>(get(i, two::kPosition) - before) / kCountsPerTurn);
        turns != 0) {
      throw DeviceError(fmt::format(
          "servo {} has restarted and lost its count of turns, so its angle is now {}° off; "
          "add that to its drive.zero_deg before the next run",
          id_of(i), 360 * turns));
    }
  }

  void poll() noexcept override {
    const Time before = std::exchange(polled_, port().now());
    ServoChain::poll();
    if (!armed_ || faulted() || polled_ - before < options().watchdog) return;
    // A pause of ours with the robot at rest is no fault.
    if (resting_) return stop({});
    for (std::size_t i = 0; i < joints(); ++i) {
      if (bus_.get(id_of(i), two::kWatchdog) == two::kWatchdogTripped) latch_watchdog(i);
    }
  }

  void take(std::size_t joint, const Reply& reply, std::size_t address,
            Time asked) noexcept override {
    const int alarms = reply.error & (first_protocol() ? one::kAlarms : two::kAlert);
    if (alarms != 0) alerted_ = {joint, alarms};
    const Present present = decode_present(protocol_, address, reply.data);
    accept_counts(joint, asked, present.position, present.load);
  }

  void follow_up() noexcept override {
    const auto alerted = std::exchange(alerted_, {});
    if (!alerted || faulted()) return;
    const auto [joint, bits] = *alerted;
    latch_alarm(joint,
                first_protocol() ? bits : bus_.get(id_of(joint), two::kHardwareError).value_or(0));
  }

  void send_goals(const SetPoints& goals) noexcept {
    if (first_protocol()) {
      // Goal and speed are neighbours. The speed lets the servo keep up, and close a gap in 20 ms.
      broadcast({one::kGoalPosition.address, 4}, [&](std::size_t i) {
        const double gap = std::abs(goals[i].angle - reading(i).angle);
        const double units = traits_[i].model.ax_series ? one::kSpeedUnit / one::kAxSpeedUnit : 1;
        const int speed =
            speed_limit_count(protocol_, units * (std::abs(goals[i].speed) + gap / 0.02));
        return goal_count(i, goals[i].angle) | speed << 16;
      });
    } else if (by_velocity()) {
      broadcast(two::kGoalVelocity, [&](std::size_t i) {
        const double limit = traits_[i].velocity_limit;
        return std::lround(std::clamp(goals[i].speed / two::kSpeedUnit, -limit, limit));
      });
    } else {
      broadcast(two::kGoalPosition, [&](std::size_t i) { return goal_count(i, goals[i].angle); });
    }
  }

  void move(const SetPoints& goals) noexcept override {
    if (by_velocity() && !armed_) {
      // No speed is sent until every watchdog is known to run.
      const auto ticks =
          static_cast<int>(std::lround(to_seconds(options().watchdog) / two::kWatchdogUnit));
      for (const int id : ids_) {
        if (!bus_.set(id, two::kWatchdog, ticks)) {
          return latch("servo {} does not start its bus watchdog", id);
        }
      }
      armed_ = true;
      polled_ = port().now();
    }
    resting_ = std::all_of(goals.begin(), goals.begin() + joints(),
                           [](const SetPoint& goal) { return goal.speed == 0; });
    send_goals(goals);
  }

  void stop(const SetPoints& goals) noexcept override {
    for (int repeat = 0; repeat < 3; ++repeat) send_goals(goals);  // Nothing answers a sync write.
    if (!std::exchange(armed_, false)) return;
    // A watchdog is switched off only in a servo that is known to stand still, and one that has
    // tripped in motion is left for clear().
    std::array<bool, kMaxJoints> standing{};
    for (std::size_t i = 0; i < joints(); ++i) {
      standing[i] = port().now() - reading(i).time < options().timeout;
    }
    for (std::size_t i = 0; i < joints(); ++i) {
      if (standing[i] && bus_.set(id_of(i), two::kGoalVelocity, 0) &&
          (resting_ || bus_.get(id_of(i), two::kWatchdog) != two::kWatchdogTripped)) {
        std::ignore = bus_.set(id_of(i), two::kWatchdog, 0);
      }
    }
  }

  std::array<Traits, kMaxJoints> traits_{};
  std::optional<std::pair<std::size_t, int>> alerted_;  // A joint, and its error byte.
  bool armed_ = false;
  bool resting_ = true;
  Time polled_{};
};

}  // namespace
}  // namespace dynamixel

std::unique_ptr<HardwareDrive> make_dynamixel(DriveOptions options, std::unique_ptr<Port> port) {
  const dynamixel::Protocol protocol = dynamixel::protocol_of(options);
  return std::make_unique<dynamixel::Dynamixel>(protocol, std::move(options), std::move(port));
}

Duration dynamixel_exchange_time(const DriveOptions& options) noexcept {
  const auto servos = static_cast<int>(options.motors.size());
  return dynamixel::wire_time(options, options.ax_series) +
         servos * dynamixel::kFactoryReturnDelay + (options.ax_series ? servos : 1) * kUsbFrame;
}

std::string_view dynamixel_refuse_mode(const DriveOptions& options) noexcept {
  if (options.mode == DriveMode::kTorque) {
    return "a Dynamixel must go limp to leave current control, so nothing could hold the robot "
           "after a stop or if this computer died; use \"position\"";
  }
  if (options.protocol != 1) return {};
  return "protocol 1 has no bus watchdog, so a servo would keep its speed if this computer died; "
         "use \"position\"";
}

}  // namespace parvis
