#include <algorithm>

#include "devices/drives/drivers.hpp"
#include "parvis/core/error.hpp"
#include "parvis_link.h"

namespace parvis {
namespace {

Duration packet_time(std::size_t values, int baud) {
  return serial_time(PARVIS_LINK_HEADER_BYTES + 4 * values + 4, baud);
}

Duration link_wire_time(const DriveOptions& options) noexcept {
  const std::size_t joints = options.motors.size();
  const std::size_t each = options.mode == DriveMode::kTorque ? 3 : 2;
  return packet_time(0, options.baud) + packet_time(each * joints, options.baud) +
         2 * packet_time(3 * joints, options.baud);
}

class Link final : public HardwareDrive {
 public:
  Link(DriveOptions settings, std::unique_ptr<Port> line)
      : HardwareDrive(std::move(settings), std::move(line), "motor") {}
  ~Link() override { hold(); }

 private:
  // Long enough for a board that restarts when its port is opened.
  static constexpr Duration kStartUp = from_seconds(2.5);
  static constexpr Duration kSlowResend = from_seconds(0.025);

  struct Sent {
    std::uint32_t sequence = 0;
    Time time{};
  };

  // Sends `packet` again after each `resend` until it is echoed, for at most `patience`.
  bool exchange(parvis_link_packet packet, Duration patience, Duration resend) noexcept {
    packet.sequence = ++sequence_;
    std::array<std::uint8_t, PARVIS_LINK_MAX_BYTES> bytes{};
    const std::size_t size = parvis_link_pack(&packet, bytes.data());
    const Duration wire =
        packet_time(packet.count, options().baud) + packet_time(3 * joints(), options().baud);
    const Time start = port().now();
    const Time deadline = start + std::max(patience, wire);
    sent_[sequence_ % sent_.size()] = {sequence_, start};
    do {
      port().send(Bytes(bytes).first(size));
      if (await_echo(packet, std::min(port().now() + wire + resend, deadline))) return true;
    } while (port().now() + wire < deadline && !port().unplugged());
    return false;
  }

  bool await_echo(const parvis_link_packet& request, Time deadline) noexcept {
    bool echoed = false;
    for (int reads = 0; reads < Port::kMaxReads && !echoed; ++reads) {
      const Bytes bytes = port().receive(deadline);
      if (bytes.empty()) break;
      for (const std::uint8_t byte : bytes) {
        parvis_link_packet reply;
        if (parvis_link_unpack(&reader_, byte, &reply) == 0 || !take(reply)) continue;
        echoed = echoed || echoes(reply, request);
      }
    }
    return echoed;
  }

  bool echoes(const parvis_link_packet& reply, const parvis_link_packet& request) const noexcept {
    if (reply.sequence != request.sequence) return false;
    if (request.kind == PARVIS_LINK_POLL) return true;
    if (request.count > 0 && reply.state >= PARVIS_LINK_MOVING) {
      if (reply.tool != request.tool) return false;
      for (std::size_t i = 0; i < joints(); ++i) {
        if (reply.values[3 * i] != request.values[request.count / joints() * i]) return false;
      }
    }
    return reply.obeyed == request.sequence;
  }

  // False for what is no reply to a recent request, or is older than one already taken.
  bool take(const parvis_link_packet& reply) noexcept {
    const Sent& sent = sent_[reply.sequence % sent_.size()];
    if (reply.kind != PARVIS_LINK_REPLY || sent.sequence != reply.sequence) return false;
    if (sent.time < answered_) return false;
    answered_ = sent.time;
    last_ = reply;
    if (reply.count != 3 * joints()) return true;
    for (std::size_t i = 0; i < joints(); ++i) {
      accept(i, {sent.time, reply.values[3 * i + 1], reply.values[3 * i + 2]});
    }
    if (reply.fault == PARVIS_LINK_TIMED_OUT) {
      latch("the board stopped itself: its time-out passed with no new set-point");
    } else if (reply.fault == PARVIS_LINK_BAD_SET_POINT) {
      latch("the controller refused a set-point");
    } else if (reply.fault != PARVIS_LINK_NO_FAULT) {
      latch("the controller has a hardware alarm, code {}", reply.fault);
    } else if (enabled() && reply.state == PARVIS_LINK_RELEASED) {
      latch("the controller released its motors; it may have restarted");
    }
    return true;
  }

  static parvis_link_packet request(std::uint8_t kind) noexcept {
    parvis_link_packet packet{};
    packet.kind = kind;
    return packet;
  }

  // The controller obeys only numbers above the last that it obeyed, whoever sent that.
  bool connect() {
    if (!exchange(request(PARVIS_LINK_POLL), kStartUp, kSlowResend)) return false;
    if (!connected_ || static_cast<std::int32_t>(last_.obeyed - sequence_) > 0) {
      sequence_ = last_.obeyed + kSkip;
    }
    connected_ = true;
    return true;
  }

  std::string why_silent() const {
    if (reader_.foreign_version != 0) {
      return fmt::format("the controller on {} speaks version {} of the link protocol, not {}",
                         options().port, reader_.foreign_version,
                         static_cast<int>(PARVIS_LINK_VERSION));
    }
    return fmt::format("no answer from the controller on {}: check its power, its firmware and {}",
                       options().port, options().baud != 0 ? "drive.baud" : "its address and port");
  }

  void order(std::uint8_t kind) {
    if (!connect() || !exchange(request(kind), kStartUp, kSlowResend)) {
      throw DeviceError(why_silent());
    }
  }

  std::optional<BusTiming> survey(Findings& findings) override {
    if (!connect()) {
      findings.push_back({Finding::kProblem, why_silent()});
      return {};
    }
    if (last_.count != 3 * joints()) {
      findings.push_back(
          {Finding::kProblem,
           fmt::format("the controller has {} joints, the robot {}", last_.count / 3, joints())});
      return {};
    }
    const int timeout_ms = 10 * last_.timeout_10ms;
    findings.push_back(
        {timeout_ms > 150 ? Finding::kWarning : Finding::kFine,
         fmt::format("the controller answers, and stops by itself after {} ms without a set-point",
                     timeout_ms)});
    if (from_seconds(timeout_ms * 1e-3) < 3 * options().period) {
      findings.push_back(
          {Finding::kProblem, "that is less than three ticks; lengthen its time-out"});
    }
    // The best of several, since a trip with a resend says nothing of the line's delay.
    Duration trip = kStartUp;
    for (int count = 0; count < 12; ++count) {
      const Time start = port().now();
      exchange(request(PARVIS_LINK_POLL), trip + kSlowResend, kSlowResend);
      trip = std::min(trip, port().now() - start);
    }
    const Duration wire =
        packet_time(0, options().baud) + packet_time(3 * joints(), options().baud);
    latency_ = std::max(trip - wire, Duration{});
    return BusTiming{link_wire_time(options()), latency_};
  }

  void switch_on() override {
    order(PARVIS_LINK_ENABLE);
    if (last_.state == PARVIS_LINK_RELEASED) latch("the controller does not switch its motors on");
  }

  void switch_off() override { order(PARVIS_LINK_RELEASE); }

  void clear_motors() override {
    order(PARVIS_LINK_CLEAR);
    if (connect() && last_.fault == PARVIS_LINK_NO_FAULT) return;
    throw DeviceError(fmt::format("the controller keeps its fault, code {}", last_.fault));
  }

  // A poll and a move share the tick.
  void exchange_in_tick(const parvis_link_packet& packet) noexcept {
    exchange(packet, options().period * 2 / 5, latency_ + options().resend);
  }

  void poll() noexcept override { exchange_in_tick(request(PARVIS_LINK_POLL)); }

  void move(const SetPoints& goals) noexcept override {
    parvis_link_packet packet = request(goals[0].torque ? PARVIS_LINK_PUSH : PARVIS_LINK_MOVE);
    packet.tool = tool() ? 1 : 0;
    for (std::size_t i = 0; i < joints(); ++i) {
      packet.values[packet.count++] = static_cast<float>(goals[i].angle);
      packet.values[packet.count++] = static_cast<float>(goals[i].speed);
      if (goals[i].torque) packet.values[packet.count++] = static_cast<float>(*goals[i].torque);
    }
    exchange_in_tick(packet);
  }

  void stop(const SetPoints& /*goals*/) noexcept override {
    exchange(request(PARVIS_LINK_HOLD), options().timeout, latency_ + options().resend);
  }

  // Past the numbers of whatever an earlier host still has under way.
  static constexpr std::uint32_t kSkip = 1024;

  parvis_link_reader reader_{};
  parvis_link_packet last_{};
  std::uint32_t sequence_ = 0;
  std::array<Sent, 128> sent_{};
  Time answered_{};
  Duration latency_{};
  bool connected_ = false;
};

}  // namespace

std::unique_ptr<HardwareDrive> make_link(DriveOptions options, std::unique_ptr<Port> port) {
  return std::make_unique<Link>(std::move(options), std::move(port));
}

Duration link_exchange_time(const DriveOptions& options) noexcept {
  // A poll and a move are a round trip each.
  return link_wire_time(options) + (options.baud != 0 ? 2 : 1) * kUsbFrame;
}

std::string_view link_refuse_mode(const DriveOptions& /*options*/) noexcept { return {}; }

}  // namespace parvis
