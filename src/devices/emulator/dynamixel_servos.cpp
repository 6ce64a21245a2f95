// MX-64 servos on protocol 1.0, or XM430-W350 on 2.0, as ROBOTIS's manual describes them.

#include <algorithm>
#include <cmath>

#include "devices/drives/dynamixel_protocol.hpp"
#include "devices/emulator/line.hpp"

namespace parvis {
namespace dynamixel {
namespace {

constexpr int kOverload = 0x20;
constexpr Duration kRestartTime = from_seconds(0.2);

bool overlaps(Register a, Register b) {
  return a.address < b.address + b.size && b.address < a.address + a.size;
}

class EmulatedServo {
 public:
  EmulatedServo(EmulatedMotors& motors, std::size_t joint, Protocol protocol)
      : motors_(motors), joint_(joint), first_(protocol == Protocol::kOne) {
    set(kModelNumber, first_ ? 310 : 1020);
    set(first_ ? one::kReturnDelay : two::kReturnDelay, 250);
    set(first_ ? one::kMaxPosition : two::kMaxPosition, kCountsPerTurn - 1);
    if (first_) {
      set(one::kMaxTorque, 1023);
      set(one::kTorqueLimit, 1023);
    } else {
      set(two::kFirmware, 45);
      set(two::kOperatingMode, two::kPositionMode);
      set(two::kVelocityLimit, 265);
    }
  }

  int id() const { return motors_.options().motors[joint_].id; }
  bool alive() const { return !motors_.has(FaultKind::kSilent, joint_) && motors_.now() >= up_; }
  void hear() { heard_ = motors_.now(); }

  Duration return_delay() const {
    return from_seconds(kReturnDelayUnit * get(first_ ? one::kReturnDelay : two::kReturnDelay));
  }

  int error() const {
    if (first_) return get(one::kTorqueLimit) == 0 ? kOverload : 0;
    return get(two::kHardwareError) != 0 ? two::kAlert : 0;
  }

  Bytes read(Register what) {
    measure();
    if (what.address + what.size > table_.size()) return {};
    return Bytes(table_).subspan(what.address, what.size);
  }

  // False if the servo refuses.
  bool write(std::size_t address, Bytes data) {
    const Register what{address, data.size()};
    if (address + data.size() > table_.size() || (!first_ && locked(what))) return false;
    const auto before = table_;
    std::ranges::copy(data, table_.begin() + address);
    if (!first_ && overlaps(what, two::kGoalPosition) && !goal_in_range()) {
      table_ = before;
      return false;
    }
    if (!first_ && overlaps(what, two::kOperatingMode)) {
      set(two::kProfileAcceleration, 0);
      set(two::kProfileVelocity, 0);
    }
    drive();
    return true;
  }

  void restart() {
    std::fill(table_.begin() + two::kTorqueEnable.address, table_.end(), 0);
    up_ = motors_.now() + kRestartTime;
    drive();
  }

  void update() {
    if (motors_.has(FaultKind::kAlarm, joint_)) {
      set(first_ ? one::kTorqueLimit : two::kHardwareError, first_ ? 0 : kOverload);
      if (!first_) set(two::kTorqueEnable, 0);
    }
    const int watchdog = first_ || !motors_.powered(joint_) ? 0 : get(two::kWatchdog);
    if (watchdog > 0 && to_seconds(motors_.now() - heard_) > watchdog * two::kWatchdogUnit) {
      set(two::kWatchdog, two::kWatchdogTripped);
      set(two::kGoalPosition, count());
    }
    drive();
  }

 private:
  int get(Register what) const {
    return static_cast<int>(parvis::get(table_, what.address, what.size));
  }

  void set(Register what, std::int64_t value) {
    for (std::size_t i = 0; i < what.size; ++i) {
      table_[what.address + i] = static_cast<std::uint8_t>(value >> (8 * i));
    }
  }

  long count() const { return std::lround(motors_.angle(joint_) / kCount); }
  bool tripped() const { return !first_ && get(two::kWatchdog) == two::kWatchdogTripped; }

  bool locked(Register what) const {
    const bool in_eeprom = what.address < two::kTorqueEnable.address;
    const bool goal = overlaps(what, two::kGoalVelocity) || overlaps(what, two::kGoalPosition);
    return (in_eeprom && get(two::kTorqueEnable) != 0) || (goal && tripped()) ||
           (overlaps(what, two::kTorqueEnable) && error() != 0);
  }

  bool goal_in_range() const {
    const int goal = get(two::kGoalPosition);
    return get(two::kOperatingMode) != two::kPositionMode ||
           (goal >= get(two::kMinPosition) && goal <= get(two::kMaxPosition));
  }

  void measure() {
    const double load = motors_.torque(joint_) / find_model(first_ ? 310 : 1020)->load_unit;
    if (!first_) {
      set(two::kPosition, count());
      set(two::kSpeed, std::lround(motors_.speed(joint_) / two::kSpeedUnit));
      set(two::kLoad, std::lround(load));
      return;
    }
    const auto sign_and_size = [](double value) {
      return std::min(std::lround(std::abs(value)), 1023L) | (value < 0 ? 0x400 : 0);
    };
    set(one::kPosition, count() & (kCountsPerTurn - 1));
    set(one::kSpeed, sign_and_size(motors_.speed(joint_) / one::kSpeedUnit));
    set(one::kLoad, sign_and_size(load));
  }

  // Like a real one, it heads for whatever goal it holds as soon as it has torque.
  void drive() {
    motors_.power(joint_,
                  get(first_ ? one::kTorqueEnable : two::kTorqueEnable) != 0 && error() == 0);
    if (first_) return motors_.command(joint_, get(one::kGoalPosition) * kCount, 0);
    if (get(two::kOperatingMode) != two::kVelocityMode) {
      return motors_.command(joint_, get(two::kGoalPosition) * kCount, 0);
    }
    motors_.command(joint_, motors_.angle(joint_),
                    tripped() ? 0 : get(two::kGoalVelocity) * two::kSpeedUnit);
  }

  EmulatedMotors& motors_;
  std::size_t joint_;
  bool first_;
  std::array<std::uint8_t, 147> table_{};
  Time heard_{};
  Time up_{};
};

class Servos final : public EmulatedDevice {
 public:
  explicit Servos(EmulatedMotors& motors)
      : motors_(motors),
        protocol_(static_cast<Protocol>(motors.options().protocol)),
        baud_(motors.options().baud) {
    for (std::size_t i = 0; i < motors.size(); ++i) servos_.emplace_back(motors, i, protocol_);
  }

  void receive(Bytes bytes, Answers& answers) override {
    // After a pause a servo gives up on a packet that has not been finished.
    const double pause = to_seconds(motors_.now() - std::exchange(heard_, motors_.now()));
    if (pause > (protocol_ == Protocol::kOne ? 0.1 : 0.0015)) reader_ = Reader(protocol_);
    for (const std::uint8_t byte : bytes) {
      if (const auto packet = reader_.take(byte)) obey(*packet, answers);
    }
  }

  void update(Answers& /*answers*/) override {
    for (EmulatedServo& servo : servos_) servo.update();
  }

  Duration wire_time(Bytes bytes) const override { return serial_time(bytes.size(), baud_); }

 private:
  EmulatedServo* find(int id) {
    const auto servo = std::ranges::find(servos_, id, &EmulatedServo::id);
    return servo != servos_.end() && servo->alive() ? &*servo : nullptr;
  }

  void reply(const EmulatedServo& servo, Bytes data, Answers& answers, bool refused = false) const {
    const int refusal = protocol_ == Protocol::kOne ? 0x08 : 7;
    const Reply status{servo.id(), servo.error() | (refused ? refusal : 0), data};
    answers.push_back({encode(protocol_, reply_packet(protocol_, status)), servo.return_delay()});
  }

  void obey(const Packet& packet, Answers& answers) {
    for (EmulatedServo& servo : servos_) {
      if (servo.alive()) servo.hear();
    }
    if (packet.id == kBroadcast) return obey_group(packet, answers);
    EmulatedServo* servo = find(packet.id);
    if (servo == nullptr) return;
    const Bytes given = packet.parameters;
    if (packet.instruction == kPing && protocol_ == Protocol::kOne) {
      reply(*servo, {}, answers);
    } else if (packet.instruction == kPing) {
      ByteBuffer identity;
      append(identity, servo->read(kModelNumber));
      append(identity, servo->read(two::kFirmware));
      reply(*servo, identity, answers);
    } else if (packet.instruction == kRead && given.size() == 2 * field_) {
      const Bytes data = servo->read(span_in(given));
      reply(*servo, data, answers, data.empty());
    } else if (packet.instruction == kWrite && given.size() > field_) {
      const bool taken = servo->write(get(given, 0, field_), given.subspan(field_));
      reply(*servo, {}, answers, !taken);
    } else if (packet.instruction == kReboot && protocol_ == Protocol::kTwo) {
      reply(*servo, {}, answers);
      servo->restart();
    }
  }

  Register span_in(Bytes given) const {
    return {get(given, 0, field_), get(given, field_, field_)};
  }

  void obey_group(const Packet& packet, Answers& answers) {
    const Bytes given = packet.parameters;
    if (given.size() < 2 * field_) return;
    const Register what = span_in(given);
    if (packet.instruction == kSyncWrite) {
      for (Bytes rest = given.subspan(2 * field_); rest.size() > what.size;
           rest = rest.subspan(1 + what.size)) {
        if (EmulatedServo* servo = find(rest[0]))
          servo->write(what.address, rest.subspan(1, what.size));
      }
    } else if (packet.instruction == kSyncRead && protocol_ == Protocol::kTwo) {
      for (const int id : given.subspan(2 * field_)) {
        if (!answer_read(id, what, answers)) break;
      }
    } else if (packet.instruction == kBulkRead && protocol_ == Protocol::kOne) {
      for (Bytes rest = given.subspan(1); rest.size() >= 3; rest = rest.subspan(3)) {
        if (!answer_read(rest[1], {rest[2], rest[0]}, answers)) break;
      }
    }
  }

  // Each servo of a group waits for the one before it, so a dead one silences the rest.
  bool answer_read(int id, Register what, Answers& answers) {
    EmulatedServo* servo = find(id);
    if (servo != nullptr) reply(*servo, servo->read(what), answers);
    return servo != nullptr;
  }

  const EmulatedMotors& motors_;
  Time heard_{};
  Protocol protocol_;
  std::size_t field_ = field_size(protocol_);
  int baud_;
  Reader reader_{protocol_};
  std::vector<EmulatedServo> servos_;
};

}  // namespace
}  // namespace dynamixel

std::unique_ptr<EmulatedDevice> emulate_dynamixel(EmulatedMotors& motors) {
  return std::make_unique<dynamixel::Servos>(motors);
}

}  // namespace parvis
