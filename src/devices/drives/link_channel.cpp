#include "devices/drives/link_channel.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "parvis/core/error.hpp"

namespace parvis {
namespace {

constexpr Duration kLinkPatience = from_seconds(2.5);

std::size_t packet_size(const parvis_link_packet& packet) noexcept {
  return PARVIS_LINK_HEADER_BYTES + 4 * packet.count + 4;
}

bool echoes(const parvis_link_packet& reply, const parvis_link_packet& request) noexcept {
  if (reply.sequence != request.sequence) return false;
  if (request.kind == PARVIS_LINK_POLL) return true;
  const bool set_point = request.kind == PARVIS_LINK_MOVE || request.kind == PARVIS_LINK_PUSH;
  if (set_point && reply.state >= PARVIS_LINK_MOVING) {
    if (reply.tool != request.tool) return false;
    const std::size_t each = request.kind == PARVIS_LINK_PUSH ? 3 : 2;
    for (std::size_t i = 0; i < request.count / each; ++i) {
      if (reply.values[3 * i] != request.values[each * i]) return false;
    }
  }
  return reply.obeyed == request.sequence;
}

}  // namespace

std::optional<BoardStatus> board_status(const parvis_link_packet& reply) noexcept {
  if (reply.count % 3 != 2) return {};
  const auto whole = [](float value) {
    return static_cast<std::uint16_t>(value >= 0 && value < 65536 ? value : 0);
  };
  return BoardStatus{whole(reply.values[reply.count - 2]), whole(reply.values[reply.count - 1])};
}

bool LinkChannel::garbled() const noexcept {
  return unparsed_ >= packet_size(last_) || (garbled_ && port_.now() - *garbled_ < from_seconds(1));
}

bool LinkChannel::exchange(parvis_link_packet packet, Duration patience, Duration resend) noexcept {
  packet.sequence = ++sequence_;
  std::array<std::uint8_t, PARVIS_LINK_MAX_BYTES> bytes{};
  const std::size_t size = parvis_link_pack(&packet, bytes.data());
  const Duration wire =
      link_packet_time(packet.count, options_.baud) + link_packet_time(last_.count, options_.baud);
  const Time start = port_.now();
  const Time deadline = start + std::max(patience, wire);
  sent_[sequence_ % sent_.size()] = {sequence_, start};
  do {
    port_.send(Bytes(bytes).first(size));
    if (await_echo(packet, std::min(port_.now() + wire + resend, deadline))) return true;
  } while (port_.now() + wire < deadline && !port_.unplugged());
  return false;
}

bool LinkChannel::await_echo(const parvis_link_packet& request, Time deadline) noexcept {
  bool echoed = false;
  for (int reads = 0; reads < Port::kMaxReads && !echoed; ++reads) {
    const Bytes bytes = port_.receive(deadline);
    if (bytes.empty()) break;
    for (const std::uint8_t byte : bytes) {
      parvis_link_packet reply;
      ++unparsed_;
      if (parvis_link_unpack(&reader_, byte, &reply) == 0) continue;
      if (std::exchange(unparsed_, 0) > packet_size(reply)) garbled_ = port_.now();
      echoed = (take(reply) && echoes(reply, request)) || echoed;
    }
  }
  return echoed;
}

// False for what is no reply to a recent request, or is older than one already taken.
bool LinkChannel::take(const parvis_link_packet& reply) noexcept {
  const Sent& sent = sent_[reply.sequence % sent_.size()];
  if (reply.kind != PARVIS_LINK_REPLY || sent.sequence != reply.sequence) return false;
  if (sent.time < answered_) return false;
  answered_ = sent.time;
  last_ = reply;
  listener_(reply, sent.time);
  return true;
}

bool LinkChannel::poll(Duration patience) noexcept {
  return exchange(link_request(PARVIS_LINK_POLL), patience, kSlowResend);
}

// Opening its port may have reset an Arduino, and a Mega's bootloader waits for as long as bytes
// keep coming. So the polls alternate with silence.
bool LinkChannel::await_start() noexcept {
  constexpr Duration kSilence = from_seconds(1.6);
  if (options_.baud == 0) return poll(kLinkPatience);
  if (poll(from_seconds(0.2))) return true;
  for (int round = 0; round < 2 && !port_.unplugged(); ++round) {
    port_.sleep_until(port_.now() + kSilence);
    if (poll(from_seconds(0.5))) return true;
  }
  return false;
}

// A claim on the port holds on one computer only.
void LinkChannel::refuse_if_driven() {
  if (last_.state < PARVIS_LINK_MOVING) return;
  const std::uint32_t obeyed = last_.obeyed;
  port_.sleep_until(port_.now() + from_seconds(0.25));  // Longer than the slowest tick.
  if (poll(kLinkPatience) && last_.obeyed != obeyed) {
    throw DeviceError(fmt::format(
        "the controller on {} is being driven from elsewhere; stop that first", options_.port));
  }
}

// The controller obeys only numbers above the last that it obeyed, whoever sent that.
bool LinkChannel::connect() {
  constexpr std::uint32_t kSkip = 1024;  // Past whatever an earlier host still has under way.
  if (!await_start()) return false;
  if (!connected_) refuse_if_driven();
  if (!connected_ || static_cast<std::int32_t>(last_.obeyed - sequence_) > 0) {
    sequence_ = last_.obeyed + kSkip;
  }
  connected_ = true;
  return true;
}

std::string LinkChannel::why_silent() const {
  if (reader_.foreign_version != 0) {
    return fmt::format("the controller on {} speaks version {} of the link protocol, not {}",
                       options_.port, reader_.foreign_version,
                       static_cast<int>(PARVIS_LINK_VERSION));
  }
  return fmt::format("no answer from the controller on {}: check its power, its firmware and {}",
                     options_.port, options_.baud != 0 ? "the baud rate" : "its address and port");
}

void LinkChannel::order(const parvis_link_packet& packet) {
  if (!connect() || !exchange(packet, kLinkPatience, kSlowResend)) throw DeviceError(why_silent());
}

}  // namespace parvis
