#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "devices/drives/drivers.hpp"
#include "devices/drives/dynamixel_bus.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace dynamixel {
namespace {

// A reply has no sequence number, but it has a length. Successive polls ask for these spans of
// whole registers in turn, so each reply names its request and a late one keeps its true age.
using Windows = std::array<Register, 8>;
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
Duration packet_time(const DriveOptions& options) {
  const Protocol protocol = protocol_of(options);
  const std::size_t servos = options.motors.size();
  const std::size_t requests = protocol == Protocol::kOne ? 15 + 8 * servos : 28 + 6 * servos;
  const std::size_t replies = servos * reply_size(protocol, windows_of(protocol).back().size);
  return serial_time(requests + replies, options.baud);
}

int count_of(double angle) { return static_cast<int>(std::lround(angle / kCount)); }

class Dynamixel final : public HardwareDrive {
 public:
  Dynamixel(DriveOptions settings, std::unique_ptr<Port> line)
      : HardwareDrive(std::move(settings), std::move(line), "servo") {
    for (const MotorOptions& motor : options().motors) put(ids_, motor.id);
  }
  ~Dynamixel() override { hold(); }

 private:
  struct Servo {
    double load_unit = 0;
    Duration return_delay = kFactoryReturnDelay;
    int operating_mode = two::kPositionMode;  // The one that this cell needs.
    int velocity_limit = 0;
    int min = 0;  // It refuses a goal beyond these two.
    int max = kCountsPerTurn - 1;
  };

  bool first_protocol() const { return protocol_ == Protocol::kOne; }
  bool by_velocity() const { return mode() == DriveMode::kVelocity; }
  Register torque_enable() const {
    return first_protocol() ? one::kTorqueEnable : two::kTorqueEnable;
  }

  int get(std::size_t joint, Register what) {
    if (const auto value = bus_.get(id_of(joint), what)) return *value;
    throw DeviceError(fmt::format(
        "servo {} does not answer a read of register {}; check its cable and power, and that its "
        "status return level is not 0",
        id_of(joint), what.address));
  }

  void set(std::size_t joint, Register what, int value) {
    if (bus_.set(id_of(joint), what, value)) return;
    throw DeviceError(
        fmt::format("servo {} does not take {} in register {}", id_of(joint), value, what.address));
  }

  std::optional<BusTiming> survey(Findings& findings) override {
    std::vector<int> missing;
    for (const int id : ids_) {
      if (!bus_.ping(id)) missing.push_back(id);
    }
    if (!missing.empty()) {
      findings.push_back({Finding::kProblem,
                          fmt::format("no answer from servo {} on {}: {}", fmt::join(missing, ", "),
                                      options().port, explain_missing(missing.size()))});
      return {};
    }
    BusTiming timing{packet_time(options())};
    for (std::size_t i = 0; i < joints(); ++i) {
      if (!survey_servo(i, findings)) return {};
      timing.wire += servos_[i].return_delay;
    }
    std::array<Duration, 5> trips{};
    for (Duration& trip : trips) trip = bus_.ping(id_of(0)).value_or(Duration{});
    std::ranges::sort(trips);
    timing.latency = latency_ = std::max(trips[2] - servos_[0].return_delay, Duration{});
    read_all();
    return timing;
  }

  // Looks for servos where the cell does not expect them.
  std::string explain_missing(std::size_t missing) {
    std::vector<int> others;
    for (int id = 0; id <= 20; ++id) {
      if (!joint_of(id) && bus_.ping(id, 1)) others.push_back(id);
    }
    if (!others.empty()) {
      return fmt::format("but ID {} answers; mend drive.ids", fmt::join(others, ", "));
    }
    if (missing < joints()) {
      return "check its cable, and that no two servos share an ID (all leave the factory as 1)";
    }
    std::string hint = "check the servos' power supply and the cable";
    for (const int baud : {57'600, 1'000'000, 115'200, 2'000'000, 3'000'000, 4'000'000, 9600}) {
      if (!port().set_baud(baud)) continue;
      for (const Protocol protocol : {Protocol::kOne, Protocol::kTwo}) {
        if (!Bus(port(), protocol, baud).ping(id_of(0), 2)) continue;
        hint = fmt::format("servo {} answers with drive.baud = {} and drive.protocol = {}",
                           id_of(0), baud, static_cast<int>(protocol));
      }
    }
    port().set_baud(options().baud);
    return hint;
  }

  bool survey_servo(std::size_t i, Findings& findings) {
    const int number = get(i, kModelNumber);
    const auto model = find_model(number);
    if (!model || model->protocol != protocol_) {
      findings.push_back(
          {Finding::kProblem,
           fmt::format("servo {} is of model {}, which Parvis cannot drive with protocol {}; it "
                       "knows the MX series, and the X series with protocol 2",
                       id_of(i), number, options().protocol)});
      return false;
    }
    findings.push_back(
        {Finding::kFine, fmt::format("servo {} answers: {}", id_of(i), model->name)});
    Servo& servo = servos_[i];
    const double own_unit = options().motors[i].load_unit;
    servo.load_unit = own_unit > 0 ? own_unit : model->load_unit;
    servo.return_delay = from_seconds(
        kReturnDelayUnit * get(i, first_protocol() ? one::kReturnDelay : two::kReturnDelay));
    servo.min = get(i, first_protocol() ? one::kMinPosition : two::kMinPosition);
    servo.max = get(i, first_protocol() ? one::kMaxPosition : two::kMaxPosition);
    const auto note = [&](Finding::Level level, const std::string& text) {
      findings.push_back({level, fmt::format("servo {} {}", id_of(i), text)});
    };
    if (first_protocol()) {
      survey_first(i, note);
    } else {
      survey_second(i, note);
    }
    return true;
  }

  // Whether the joint's limits lie within the servo's own.
  bool travel_fits(std::size_t i) const {
    const MotorOptions& motor = options().motors[i];
    return std::ranges::all_of(std::array{motor.min, motor.max}, [&](double limit) {
      const double count = motor.motor_angle(limit) / kCount;
      return std::isinf(limit) || (count >= servos_[i].min && count <= servos_[i].max + 1);
    });
  }

  std::string travel_text(std::size_t i) const {
    const MotorOptions& motor = options().motors[i];
    return fmt::format("must turn from {:.0f}° to {:.0f}°, beyond its range of {:.0f}° to {:.0f}°",
                       motor.motor_angle(motor.min) / kDeg, motor.motor_angle(motor.max) / kDeg,
                       servos_[i].min * kCount / kDeg, servos_[i].max * kCount / kDeg);
  }

  void survey_first(std::size_t i, const auto& note) {
    if (servos_[i].min >= servos_[i].max) {
      note(Finding::kProblem,
           "is in wheel or multi-turn mode; set its angle limits to 0 and 4095 for joint mode");
    } else if (!travel_fits(i)) {
      note(Finding::kProblem, travel_text(i) + "; remount its horn and mend drive.zero_deg");
    }
    if (get(i, one::kTorqueLimit) == 0) latch("servo {} has shut down after an alarm", id_of(i));
  }

  void survey_second(std::size_t i, const auto& note) {
    Servo& servo = servos_[i];
    servo.operating_mode = by_velocity()    ? two::kVelocityMode
                           : travel_fits(i) ? two::kPositionMode
                                            : two::kMultiTurnMode;
    if (!travel_fits(i)) {
      note(Finding::kWarning, travel_text(i) +
                                  "; it counts turns only while it has power, so compare the "
                                  "joint's angle with the robot before each run");
      servo.max = 1'048'575;
      servo.min = -servo.max;
    }
    servo.velocity_limit = get(i, two::kVelocityLimit);
    if (by_velocity() && get(i, two::kFirmware) < 38) {
      note(Finding::kProblem,
           "has no bus watchdog, which velocity mode needs; update its firmware, or set "
           "drive.mode = \"position\"");
    }
    if ((get(i, two::kDriveMode) & 0x04) != 0) {
      note(Finding::kProblem, "has a time-based profile; clear bit 2 of its drive mode");
    }
    if (get(i, two::kOperatingMode) != servo.operating_mode && get(i, two::kTorqueEnable) != 0) {
      note(Finding::kProblem,
           "is holding in another mode, and a change would drop the arm; support the robot and "
           "run 'parvis release'");
    }
    if (const int bits = get(i, two::kHardwareError); bits != 0) latch_alarm(i, bits);
    if (get(i, two::kWatchdog) == two::kWatchdogTripped) latch_watchdog(i);
  }

  void latch_alarm(std::size_t i, int bits) noexcept {
    latch("servo {} has a hardware alarm: {}", id_of(i), alarm_name(bits));
  }
  void latch_watchdog(std::size_t i) noexcept {
    latch("servo {} stopped itself: its bus watchdog heard no commands", id_of(i));
  }

  void read_all() {
    const Time start = port().now();
    for (int attempt = 0; attempt < 20 && !all_read_since(start); ++attempt) {
      exchange(from_seconds(25 * kMs));
    }
    if (!all_read_since(start)) throw DeviceError("the servos do not answer a group read");
  }

  void switch_on() override {
    std::array<bool, kMaxJoints> limp{};
    for (std::size_t i = 0; i < joints(); ++i) {
      limp[i] = get(i, torque_enable()) == 0;
      // The mode is in EEPROM, which wears, and a change of it folds the position into one turn.
      if (!first_protocol() && get(i, two::kOperatingMode) != servos_[i].operating_mode) {
        set(i, two::kOperatingMode, servos_[i].operating_mode);
      }
    }
    for (std::size_t i = 0; i < joints(); ++i) {
      if (!first_protocol()) prepare_second(i);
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
    set(i, two::kProfileVelocity, std::min(cap, std::max(servos_[i].velocity_limit, 1)));
  }

  void switch_off() override {
    std::vector<int> failed;
    for (const int id : ids_) {
      if (!bus_.set(id, torque_enable(), 0)) failed.push_back(id);
    }
    if (failed.empty()) return;
    throw DeviceError(
        fmt::format("servo {} does not answer and may still hold", fmt::join(failed, ", ")));
  }

  void clear_motors() override {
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

  void reboot(std::size_t i) {
    for (int attempt = 0; attempt < 3; ++attempt) {
      bus_.send({id_of(i), kReboot});
      if (bus_.ping(id_of(i), 80) && get(i, two::kHardwareError) == 0) return;
    }
    throw DeviceError(fmt::format("servo {} still has its alarm after a restart: {}", id_of(i),
                                  alarm_name(get(i, two::kHardwareError))));
  }

  void poll() noexcept override {
    const Time before = std::exchange(polled_, port().now());
    exchange(std::min(latency_ + options().period / 4, options().period / 2));
    if (!armed_ || faulted() || polled_ - before < options().watchdog) return;
    // A pause of ours with the robot at rest is no fault.
    if (resting_) return stop({});
    for (std::size_t i = 0; i < joints(); ++i) {
      if (bus_.get(id_of(i), two::kWatchdog) == two::kWatchdogTripped) latch_watchdog(i);
    }
  }

  // Asks all servos for their state, and waits for as long as the wire needs, plus `patience`.
  void exchange(Duration patience) noexcept {
    const Windows& windows = windows_of(protocol_);
    collect(Time{}, Time::max());
    // A window is not used again while a reply to it may be on its way.
    const bool awaited = unanswered_ + 1 >= windows.size();
    if (awaited && port().now() - asked_[next_window_] < options().timeout * 9 / 10) {
      return collect(port().now() + patience, Time::max());
    }
    const Register window = windows[next_window_];
    const Time asked = asked_[next_window_] = port().now();
    next_window_ = (next_window_ + 1) % windows.size();
    ++unanswered_;
    Time deadline = bus_.send(group_read(protocol_, ids_, window)) + patience;
    for (std::size_t i = 0; i < joints(); ++i) {
      deadline +=
          servos_[i].return_delay + serial_time(reply_size(protocol_, window.size), options().baud);
    }
    collect(deadline, asked);
    if (alerted_ && !faulted()) {
      latch_alarm(*alerted_, bus_.get(id_of(*alerted_), two::kHardwareError).value_or(0));
    }
    alerted_.reset();
  }

  // Takes replies until `deadline`, or until all joints have been read since `wanted`.
  void collect(Time deadline, Time wanted) noexcept {
    const Windows& windows = windows_of(protocol_);
    for (int count = 0; count < Port::kMaxReads && !all_read_since(wanted); ++count) {
      const auto reply = bus_.receive(deadline);
      if (!reply) return;
      const auto joint = joint_of(reply->id);
      const auto* window = std::ranges::find(windows, reply->data.size(), &Register::size);
      if (!joint || window == windows.end()) continue;
      const auto index = static_cast<std::size_t>(window - windows.begin());
      unanswered_ =
          std::min(unanswered_, (next_window_ + windows.size() - 1 - index) % windows.size());
      take(*joint, *reply, window->address, asked_[index]);
    }
  }

  void take(std::size_t joint, const Reply& reply, std::size_t address, Time asked) noexcept {
    if (first_protocol() && (reply.error & one::kAlarms) != 0) {
      latch_alarm(joint, reply.error & one::kAlarms);
    }
    if (!first_protocol() && (reply.error & two::kAlert) != 0) alerted_ = joint;
    const Present present = decode_present(protocol_, address, reply.data);
    Reading found{asked, present.position * kCount};
    if (servos_[joint].load_unit > 0) found.torque = present.load * servos_[joint].load_unit;
    accept(joint, found);
  }

  int goal_count(std::size_t i, double angle) const noexcept {
    return count_of(std::clamp(angle, servos_[i].min * kCount, servos_[i].max * kCount));
  }

  void broadcast(Register what, const auto& value_of) noexcept {
    Packet packet = sync_write(protocol_, what);
    for (std::size_t i = 0; i < joints(); ++i) {
      put(packet.parameters, id_of(i));
      put(packet.parameters, value_of(i), what.size);
    }
    bus_.send(packet);
  }

  void send_goals(const SetPoints& goals) noexcept {
    if (first_protocol()) {
      // Goal and speed are neighbours. The speed lets the servo keep up, and close a gap in 20 ms.
      broadcast({one::kGoalPosition.address, 4}, [&](std::size_t i) {
        const double gap = std::abs(goals[i].angle - reading(i).angle);
        const int speed = speed_limit_count(protocol_, std::abs(goals[i].speed) + gap / 0.02);
        return goal_count(i, goals[i].angle) | speed << 16;
      });
    } else if (by_velocity()) {
      broadcast(two::kGoalVelocity, [&](std::size_t i) {
        const double limit = servos_[i].velocity_limit;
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

  Protocol protocol_ = protocol_of(options());
  Bus bus_{port(), protocol_, options().baud};
  FixedVector<std::uint8_t, kMaxJoints> ids_;
  std::array<Servo, kMaxJoints> servos_{};
  Duration latency_{};
  std::array<Time, std::tuple_size_v<Windows>> asked_{};
  std::size_t next_window_ = 0;
  std::size_t unanswered_ = 0;
  std::optional<std::size_t> alerted_;
  bool armed_ = false;
  bool resting_ = true;
  Time polled_{};
};

}  // namespace
}  // namespace dynamixel

std::unique_ptr<HardwareDrive> make_dynamixel(DriveOptions options, std::unique_ptr<Port> port) {
  return std::make_unique<dynamixel::Dynamixel>(std::move(options), std::move(port));
}

Duration dynamixel_exchange_time(const DriveOptions& options) noexcept {
  const auto servos = static_cast<int>(options.motors.size());
  return dynamixel::packet_time(options) + servos * dynamixel::kFactoryReturnDelay + kUsbFrame;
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
