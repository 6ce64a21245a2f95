#include "devices/emulator/servo_bus.hpp"

#include <algorithm>

namespace parvis::dynamixel {
namespace {

class Servos final : public EmulatedDevice {
 public:
  Servos(const EmulatedMotors& motors, Protocol protocol, std::optional<Instruction> group_read,
         std::vector<std::unique_ptr<EmulatedServo>> servos)
      : motors_(motors), protocol_(protocol), group_read_(group_read), servos_(std::move(servos)) {}

  void receive(Bytes bytes, Answers& answers) override {
    // After a pause a servo gives up on a packet that has not been finished.
    const double pause = to_seconds(motors_.now() - std::exchange(heard_, motors_.now()));
    if (pause > (protocol_ == Protocol::kOne ? 0.1 : 0.0015)) reader_ = Reader(protocol_);
    for (const std::uint8_t byte : bytes) {
      if (const auto packet = reader_.take(byte)) obey(*packet, answers);
    }
  }

  void update(Answers& /*answers*/) override {
    for (const auto& servo : servos_) servo->update();
  }

  Duration wire_time(Bytes bytes) const override {
    return serial_time(bytes.size(), motors_.options().baud);
  }

 private:
  EmulatedServo* find(int id) {
    const auto servo = std::ranges::find(servos_, id, &EmulatedServo::id);
    return servo != servos_.end() && (*servo)->alive() ? servo->get() : nullptr;
  }

  void reply(const EmulatedServo& servo, Bytes data, Answers& answers, bool refused = false) const {
    const int refusal = protocol_ == Protocol::kOne ? 0x08 : 7;
    const Reply status{servo.id(), servo.error() | (refused ? refusal : 0), data};
    answers.push_back({encode(protocol_, reply_packet(protocol_, status)), servo.return_delay()});
  }

  void obey(const Packet& packet, Answers& answers) {
    for (const auto& servo : servos_) {
      if (servo->alive()) servo->hear();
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
    } else if (packet.instruction == kSyncRead && group_read_ == kSyncRead) {
      for (const int id : given.subspan(2 * field_)) {
        if (!answer_read(id, what, answers)) break;
      }
    } else if (packet.instruction == kBulkRead && group_read_ == kBulkRead) {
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
  std::optional<Instruction> group_read_;
  Reader reader_{protocol_};
  std::vector<std::unique_ptr<EmulatedServo>> servos_;
};

}  // namespace

Bytes EmulatedServo::read(Register what) {
  measure();
  if (what.address + what.size > table_.size()) return {};
  return Bytes(table_).subspan(what.address, what.size);
}

int EmulatedServo::get(Register what) const {
  return static_cast<int>(parvis::get(table_, what.address, what.size));
}

void EmulatedServo::set(Register what, std::int64_t value) {
  for (std::size_t i = 0; i < what.size; ++i) {
    table_[what.address + i] = static_cast<std::uint8_t>(value >> (8 * i));
  }
}

std::unique_ptr<EmulatedDevice> chain_servos(const EmulatedMotors& motors, Protocol protocol,
                                             std::optional<Instruction> group_read,
                                             std::vector<std::unique_ptr<EmulatedServo>> servos) {
  return std::make_unique<Servos>(motors, protocol, group_read, std::move(servos));
}

}  // namespace parvis::dynamixel
