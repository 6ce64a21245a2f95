#include "devices/drives/dynamixel_bus.hpp"

#include <algorithm>

namespace parvis::dynamixel {
namespace {

// More than a USB adapter's default latency of 16 ms.
constexpr Duration kPatience = from_seconds(0.025);
// More than the longest return delay.
constexpr Duration kQuiet = from_seconds(0.0007);
// A 1.0 servo that has read a damaged length waits for the rest until the line is idle for 0.1 s.
constexpr Duration kRest = from_seconds(0.12);

}  // namespace

Time Bus::send(const Packet& packet) noexcept {
  const ByteBuffer bytes = encode(protocol_, packet);
  sent_ = packet;
  sent_until_ = std::max(sent_until_, port_.now()) + serial_time(bytes.size(), baud_);
  port_.send(bytes);
  return sent_until_;
}

std::optional<Reply> Bus::receive(Time deadline) noexcept {
  for (int reads = 0; reads < Port::kMaxReads; ++reads) {
    while (!unread_.empty()) {
      const auto packet = reader_.take(unread_.front());
      unread_ = unread_.subspan(1);
      // Some adapters echo, and in 1.0 nothing else tells a request from a reply.
      if (!packet || (packet->instruction == sent_.instruction &&
                      std::ranges::equal(packet->parameters, sent_.parameters))) {
        continue;
      }
      received_ = *packet;
      if (auto reply = as_reply(protocol_, received_)) return reply;
    }
    unread_ = port_.receive(deadline);
    if (unread_.empty()) break;
  }
  return {};
}

std::optional<Reply> Bus::ask(const Packet& request, std::size_t data_size) noexcept {
  // What still comes is no answer to this request, so the line must fall quiet first.
  const Duration wire = serial_time(reply_size(protocol_, data_size), baud_);
  for (int i = 0; i < Port::kMaxReads && receive(port_.now() + wire + kQuiet); ++i) continue;
  reader_ = Reader(protocol_);
  const bool resting = protocol_ == Protocol::kOne && ++misses_ % 4 == 0;
  const Time deadline = send(request) + wire + (resting ? kRest : kPatience);
  for (int i = 0; i < Port::kMaxReads; ++i) {
    const auto reply = receive(deadline);
    if (!reply) break;
    if (reply->id != request.id || reply->data.size() != data_size) continue;
    misses_ = 0;
    return reply;
  }
  return {};
}

std::optional<Duration> Bus::ping(int id, int attempts) noexcept {
  for (int attempt = 0; attempt < attempts; ++attempt) {
    // A 1.0 servo's reply to a ping, if it tells of a voltage error, cannot be told from an echo.
    // So every other attempt is a read, which in turn a status return level of 0 leaves unanswered.
    const bool by_read = protocol_ == Protocol::kOne && attempt % 2 == 0;
    const std::size_t size = by_read ? 1 : protocol_ == Protocol::kOne ? 0 : 3;
    if (!ask(by_read ? read_request(protocol_, id, {0, 1}) : Packet{id, kPing}, size)) continue;
    return port_.now() - sent_until_ - serial_time(reply_size(protocol_, size), baud_);
  }
  return {};
}

std::optional<int> Bus::get(int id, Register what) noexcept {
  // A reply does not say what it answers, so a late one is caught by asking until two agree.
  std::optional<int> previous;
  for (int attempt = 0; attempt < 2 * kAttempts; ++attempt) {
    const auto reply = ask(read_request(protocol_, id, what), what.size);
    if (!reply) {
      if (!previous && attempt >= kAttempts) break;
      continue;
    }
    const auto value = static_cast<int>(parvis::get(reply->data, 0, what.size));
    if (previous == value) return value;
    previous = value;
  }
  return {};
}

bool Bus::set(int id, Register what, int value) noexcept {
  Packet packet = sync_write(protocol_, what);
  put(packet.parameters, id);
  put(packet.parameters, value, what.size);
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    send(packet);
    const auto found = get(id, what);
    if (!found || found == value) return found.has_value();
  }
  return false;
}

}  // namespace parvis::dynamixel
