// ODrives with firmware 0.6 and factory settings, behind an slcan adapter. They have been homed
// since power-on, until a reset.

#include <algorithm>
#include <cmath>

#include "devices/drives/odrive_protocol.hpp"
#include "devices/emulator/line.hpp"

namespace parvis {
namespace odrive {
namespace {

constexpr Duration kHeartbeatPeriod = from_seconds(0.1);
constexpr std::uint32_t kMotorOverheating = 0x2000;
constexpr std::uint32_t kStopRequested = 0x2000000;
constexpr double kTorqueConstant = 0.05;

class Nodes final : public EmulatedDevice {
 public:
  explicit Nodes(EmulatedMotors& motors) : motors_(motors), nodes_(motors.size()) {
    for (std::size_t i = 0; i < nodes_.size(); ++i) motors_.limit_speed(i, 2 * kTurn);  // vel_limit
  }

  void receive(Bytes bytes, Answers& answers) override {
    for (const std::uint8_t byte : bytes) {
      const auto line = reader_.take(byte);
      if (!line || line->empty()) continue;
      if (const auto frame = decode_slcan(*line)) {
        deliver(*frame, answers);
      } else {
        configure(*line);
      }
    }
  }

  void update(Answers& answers) override {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      Node& node = nodes_[i];
      if (motors_.begins(FaultKind::kReset, i)) {
        node = {.zero = motors_.angle(i)};
        motors_.power(i, false);
      }
      if (motors_.has(FaultKind::kAlarm, i)) disarm(i, kMotorOverheating);
      if (motors_.now() < node.next_heartbeat || !reachable(i)) continue;
      node.next_heartbeat = motors_.now() + kHeartbeatPeriod;
      const auto beat = [&](std::uint32_t error, State state) {
        CanFrame frame = message(id_of(i), kHeartbeat);
        put(frame.data, error, 4);
        put(frame.data, state, 4);
        answers.push_back({encode_slcan(frame)});
      };
      beat(node.error, motors_.powered(i) ? kClosedLoop : kIdle);
      if (motors_.has(FaultKind::kTwin, i)) beat(0, kIdle);
    }
  }

  // The CAN bus or the adapter's serial line, whichever is slower.
  Duration wire_time(Bytes bytes) const override {
    Duration on_bus{};
    SlcanReader lines;
    for (const std::uint8_t byte : bytes) {
      const auto line = lines.take(byte);
      const auto frame = line ? decode_slcan(*line) : std::nullopt;
      if (frame) on_bus += can_time(frame->data.size(), motors_.options().bitrate);
    }
    // The line is full duplex, so each direction costs half.
    return std::max(on_bus, serial_time(bytes.size(), motors_.options().baud) / 2);
  }

  bool detects_damage() const override { return false; }

 private:
  struct Node {
    std::uint32_t error = 0;
    bool by_position = false;
    Time next_heartbeat{};
    double zero = 0;  // Without absolute_setpoints it counts from where it was at power-on.
  };

  int id_of(std::size_t i) const { return motors_.options().motors[i].id; }

  bool reachable(std::size_t i) const {
    return open_ && bitrate_ == motors_.options().bitrate && !motors_.has(FaultKind::kSilent, i);
  }

  void configure(Bytes line) {
    if (line.size() == 1 && (line[0] == 'O' || line[0] == 'C')) open_ = line[0] == 'O';
    if (line.size() == 2 && line[0] == 'S' && line[1] >= '0' && line[1] <= '8' && !open_) {
      bitrate_ = kSlcanBitrates[line[1] - '0'];
    }
  }

  void disarm(std::size_t i, std::uint32_t error) {
    nodes_[i].error |= error;
    motors_.power(i, false);
  }

  void deliver(const CanFrame& frame, Answers& answers) {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      if (id_of(i) != node_of(frame) || !reachable(i)) continue;
      if (frame.remote) {
        answer(i, command_of(frame), answers);
        if (motors_.has(FaultKind::kTwin, i)) answer(i, command_of(frame), answers);
      } else {
        obey(i, command_of(frame), frame.data);
      }
    }
  }

  void obey(std::size_t i, int command, Bytes data) {
    Node& node = nodes_[i];
    if (command == kEmergencyStop) disarm(i, kStopRequested);
    if (command == kClearErrors) node.error = 0;
    if (command == kSetState && data.size() >= 4) {
      motors_.power(i, false);  // Any request ends the present state, even one for the same.
      motors_.power(i, get(data, 0, 4) == kClosedLoop && node.error == 0);
    }
    if (command == kSetMode && data.size() == 8) {
      node.by_position = get(data, 0, 4) == kPositionControl;
    }
    if (command == kSetPosition && data.size() == 8 && node.by_position &&
        std::isfinite(get_float(data, 0))) {
      motors_.command(i, node.zero + get_float(data, 0) * kTurn, 0);
    }
  }

  void answer(std::size_t i, int command, Answers& answers) const {
    CanFrame frame = message(id_of(i), static_cast<Command>(command));
    const auto put_pair = [&](double first, double second) {
      put_float(frame.data, first);
      put_float(frame.data, second);
    };
    const double own_constant = motors_.options().motors[i].load_unit;
    const double current = motors_.torque(i) / (own_constant > 0 ? own_constant : kTorqueConstant);
    if (command == kVersion) {
      for (const int part : {2, 5, 2, 0, 0, 6, 10, 0}) put(frame.data, part);
    } else if (command == kEstimates) {
      put_pair(motors_.has(FaultKind::kNan, i) ? std::nan("")
                                               : (motors_.angle(i) - nodes_[i].zero) / kTurn,
               motors_.speed(i) / kTurn);
    } else if (command == kCurrent) {
      put_pair(current, current);
    } else if (command == kBusVoltage) {
      put_pair(24, 0.5);
    }
    if (!frame.data.empty()) answers.push_back({encode_slcan(frame)});
  }

  EmulatedMotors& motors_;
  std::vector<Node> nodes_;
  SlcanReader reader_;
  bool open_ = false;
  int bitrate_ = 0;
};

}  // namespace
}  // namespace odrive

std::unique_ptr<EmulatedDevice> emulate_odrive(EmulatedMotors& motors) {
  return std::make_unique<odrive::Nodes>(motors);
}

bool odrive_can_suffer(const DriveOptions& /*options*/, FaultKind fault) {
  return fault == FaultKind::kAlarm || fault == FaultKind::kNan || fault == FaultKind::kTwin ||
         fault == FaultKind::kReset;
}

}  // namespace parvis
