#include "devices/io/can.hpp"

#include <linux/can.h>

#include <algorithm>
#include <charconv>
#include <cstring>

namespace parvis {
namespace {

constexpr std::uint8_t kEndOfLine = '\r';
constexpr std::uint8_t kRefused = '\a';

void put_hex(ByteBuffer& text, int value, int digits) {
  for (int i = digits - 1; i >= 0; --i) put(text, "0123456789ABCDEF"[(value >> (4 * i)) & 0xF]);
}

std::optional<int> get_hex(Bytes digits) {
  const char* begin = reinterpret_cast<const char*>(digits.data());
  unsigned value = 0;
  const char* end = begin + digits.size();
  if (std::from_chars(begin, end, value, 16).ptr != end) return {};
  return static_cast<int>(value);
}

}  // namespace

ByteBuffer encode_slcan(const CanFrame& frame) noexcept {
  ByteBuffer text;
  put(text, frame.remote ? 'r' : 't');
  put_hex(text, frame.id, 3);
  put_hex(text, static_cast<int>(frame.data.size()), 1);
  for (const std::uint8_t byte : frame.data) put_hex(text, byte, 2);
  put(text, kEndOfLine);
  return text;
}

std::optional<CanFrame> decode_slcan(Bytes line) noexcept {
  if (line.size() < 5 || (line[0] != 't' && line[0] != 'r')) return {};
  const auto id = get_hex(line.subspan(1, 3));
  const auto length = get_hex(line.subspan(4, 1));
  if (!id || !length || *id > 0x7FF || *length > 8) return {};
  CanFrame frame{*id, line[0] == 'r'};
  const std::size_t end = frame.remote ? 5 : 5 + 2 * static_cast<std::size_t>(*length);
  if (line.size() != end && line.size() != end + 4) return {};  // A time stamp may follow.
  for (std::size_t at = 5; at < end; at += 2) {
    const auto byte = get_hex(line.subspan(at, 2));
    if (!byte) return {};
    put(frame.data, *byte);
  }
  return frame;
}

std::optional<Bytes> SlcanReader::take(std::uint8_t byte) noexcept {
  if (ended_) line_.clear();
  ended_ = byte == kEndOfLine || byte == kRefused || byte == '\n';
  if (ended_) return Bytes(line_);
  line_.push_back(byte);  // A line that overflows is too long to decode.
  return {};
}

void CanBus::open(int bitrate) noexcept {
  if (kind_ != Kind::kSlcan) return;
  const auto code = std::ranges::find(kSlcanBitrates, bitrate) - kSlcanBitrates.begin();
  // Some adapters answer these and some do not, so nothing is awaited.
  port_.send(std::array<std::uint8_t, 8>{kEndOfLine, 'C', kEndOfLine, 'S',
                                         static_cast<std::uint8_t>('0' + code), kEndOfLine, 'O',
                                         kEndOfLine});
}

void CanBus::send(const CanFrame& frame) noexcept {
  if (kind_ == Kind::kSlcan) return port_.send(encode_slcan(frame));
  can_frame raw{};
  raw.can_id = static_cast<canid_t>(frame.id) | (frame.remote ? CAN_RTR_FLAG : 0);
  raw.len = static_cast<std::uint8_t>(frame.data.size());
  std::ranges::copy(frame.data, raw.data);
  port_.send({reinterpret_cast<const std::uint8_t*>(&raw), sizeof raw});
}

std::optional<CanFrame> CanBus::next_unread() noexcept {
  if (kind_ == Kind::kSlcan) {
    while (!unread_.empty()) {
      const auto line = reader_.take(unread_.front());
      unread_ = unread_.subspan(1);
      if (auto frame = line ? decode_slcan(*line) : std::nullopt) return frame;
    }
    return {};
  }
  const Bytes bytes = std::exchange(unread_, {});
  can_frame raw{};
  if (bytes.size() != sizeof raw) return {};
  std::memcpy(&raw, bytes.data(), sizeof raw);
  if ((raw.can_id & (CAN_EFF_FLAG | CAN_ERR_FLAG)) != 0 || raw.len > CAN_MAX_DLEN) return {};
  CanFrame frame{static_cast<int>(raw.can_id & CAN_SFF_MASK), (raw.can_id & CAN_RTR_FLAG) != 0};
  for (int i = 0; i < raw.len && !frame.remote; ++i) frame.data.push_back(raw.data[i]);
  return frame;
}

std::optional<CanFrame> CanBus::receive(Time deadline) noexcept {
  for (int reads = 0; reads < Port::kMaxReads; ++reads) {
    if (auto frame = next_unread()) return frame;
    unread_ = port_.receive(deadline);
    if (unread_.empty()) break;
  }
  return {};
}

}  // namespace parvis
