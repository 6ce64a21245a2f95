#include "devices/drives/dynamixel_protocol.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace parvis::dynamixel {
namespace {

constexpr std::array<std::uint8_t, 4> kHeader{0xFF, 0xFF, 0xFD, 0x00};

Bytes header_of(Protocol protocol) { return Bytes(kHeader).first(2 * field_size(protocol)); }

// Of a packet's `bytes` up to its last parameter.
std::uint32_t checksum(Protocol protocol, Bytes bytes) {
  if (protocol == Protocol::kOne)
    return ~std::accumulate(bytes.begin() + 2, bytes.end(), 0U) & 0xFF;
  std::uint32_t crc = 0;
  for (const std::uint8_t byte : bytes) {
    crc ^= std::uint32_t{byte} << 8;
    for (int bit = 0; bit < 8; ++bit) crc = (crc & 0x8000) != 0 ? (crc << 1) ^ 0x18005 : crc << 1;
  }
  return crc;
}

// Whether a byte is stuffed in after the first `count` of `body`, lest they read as a header.
bool stuffed_after(Protocol protocol, Bytes body, std::size_t count) {
  return protocol == Protocol::kTwo && count >= 3 &&
         std::ranges::equal(body.subspan(count - 3, 3), Bytes(kHeader).first(3));
}

// Bits 0 to 9 are the size, and bit 10 means clockwise.
int sign_and_size(std::uint32_t raw) {
  return static_cast<int>(raw & 0x3FF) * ((raw & 0x400) != 0 ? -1 : 1);
}

}  // namespace

ByteBuffer encode(Protocol protocol, const Packet& packet) noexcept {
  ByteBuffer body;
  body.push_back(packet.instruction);
  for (const std::uint8_t byte : packet.parameters) {
    body.push_back(byte);
    if (stuffed_after(protocol, body, body.size())) body.push_back(0xFD);
  }
  const std::size_t field = field_size(protocol);
  ByteBuffer bytes;
  append(bytes, header_of(protocol));
  put(bytes, packet.id);
  put(bytes, static_cast<int>(body.size() + field), field);
  append(bytes, body);
  put(bytes, checksum(protocol, bytes), field);
  return bytes;
}

std::optional<Packet> Reader::take(std::uint8_t byte) noexcept {
  const auto drop = [this](std::size_t count) {
    std::shift_left(bytes_.begin(), bytes_.begin() + size_, static_cast<int>(count));
    size_ -= count;
  };
  const Bytes header = header_of(protocol_);
  const std::size_t field = field_size(protocol_);
  const std::size_t start = header.size() + 1 + field;
  for (bytes_[size_++] = byte; size_ >= start; drop(1)) {
    const Bytes bytes(bytes_);
    const int id = bytes[header.size()];
    const std::size_t length = get(bytes, start - field, field);
    if (!std::ranges::equal(bytes.first(header.size()), header) || id == 0xFF) continue;
    if (length <= field || start + length > bytes.size()) continue;
    if (size_ < start + length) break;
    const std::size_t end = start + length - field;
    if (get(bytes, end, field) != checksum(protocol_, bytes.first(end))) continue;

    const Bytes body = bytes.subspan(start, end - start);
    Packet packet{id, body[0]};
    for (std::size_t i = 1; i < body.size(); ++i) {
      if (!stuffed_after(protocol_, body, i)) packet.parameters.push_back(body[i]);
    }
    drop(start + length);
    return packet;
  }
  return {};
}

Packet read_request(Protocol protocol, int id, Register what) noexcept {
  Packet packet{id, kRead};
  put(packet.parameters, static_cast<int>(what.address), field_size(protocol));
  put(packet.parameters, static_cast<int>(what.size), field_size(protocol));
  return packet;
}

Packet sync_write(Protocol protocol, Register what) noexcept {
  Packet packet = read_request(protocol, kBroadcast, what);
  packet.instruction = kSyncWrite;
  return packet;
}

Packet group_read(Protocol protocol, Bytes ids, Register what) noexcept {
  if (protocol == Protocol::kTwo) {
    Packet packet = read_request(protocol, kBroadcast, what);
    packet.instruction = kSyncRead;
    append(packet.parameters, ids);
    return packet;
  }
  Packet packet{kBroadcast, kBulkRead};
  put(packet.parameters, 0);
  for (const std::uint8_t id : ids) {
    put(packet.parameters, static_cast<int>(what.size));
    put(packet.parameters, id);
    put(packet.parameters, static_cast<int>(what.address));
  }
  return packet;
}

std::optional<Reply> as_reply(Protocol protocol, const Packet& packet) noexcept {
  if (packet.id == kBroadcast) return {};
  if (protocol == Protocol::kOne) return Reply{packet.id, packet.instruction, packet.parameters};
  if (packet.instruction != kStatus || packet.parameters.empty()) return {};
  return Reply{packet.id, packet.parameters[0], Bytes(packet.parameters).subspan(1)};
}

Packet reply_packet(Protocol protocol, const Reply& reply) noexcept {
  Packet packet{reply.id, static_cast<std::uint8_t>(reply.error)};
  if (protocol == Protocol::kTwo) {
    packet.instruction = kStatus;
    put(packet.parameters, reply.error);
  }
  append(packet.parameters, reply.data);
  return packet;
}

Present decode_present(Protocol protocol, std::size_t address, Bytes data) noexcept {
  const auto value = [&](Register of) { return get_signed(data, of.address - address, of.size); };
  if (protocol == Protocol::kTwo) {
    return {value(two::kPosition), value(two::kSpeed), value(two::kLoad)};
  }
  return {value(one::kPosition), sign_and_size(value(one::kSpeed)),
          sign_and_size(value(one::kLoad))};
}

int speed_limit_count(Protocol protocol, double speed) noexcept {
  const bool first = protocol == Protocol::kOne;
  const double count = std::ceil(std::abs(speed) / (first ? one::kSpeedUnit : two::kSpeedUnit));
  return count >= 1 ? static_cast<int>(std::min(count, first ? 1023.0 : 32767.0)) : 1;
}

std::string_view alarm_name(int bits) noexcept {
  if ((bits & 0x20) != 0) return "overload";
  if ((bits & 0x04) != 0) return "overheating";
  if ((bits & 0x10) != 0) return "electrical shock";
  if ((bits & 0x08) != 0) return "encoder error";
  if ((bits & 0x01) != 0) return "supply voltage out of range";
  return "cause unknown";
}

std::optional<Model> find_model(int number) noexcept {
  // A count is 0.1 % of the stall torque, or a current times stall torque over stall current.
  static constexpr std::array kModels{
      Model{12, "AX-12A", Protocol::kOne, 1.5e-3, true, 59},
      Model{18, "AX-18A", Protocol::kOne, 0, true},
      Model{29, "MX-28", Protocol::kOne},
      Model{30, "MX-28(2.0)"},
      Model{310, "MX-64", Protocol::kOne, 6.0e-3},
      Model{311, "MX-64(2.0)", Protocol::kTwo, 3.36e-3 * 6.0 / 4.1},
      Model{320, "MX-106", Protocol::kOne},
      Model{321, "MX-106(2.0)"},
      Model{1020, "XM430-W350", Protocol::kTwo, 2.69e-3 * 4.1 / 2.3},
      Model{1030, "XM430-W210", Protocol::kTwo, 2.69e-3 * 3.0 / 2.3},
      Model{1060, "XL430-W250", Protocol::kTwo, 1.5e-3},
  };
  const auto* known = std::ranges::find(kModels, number, &Model::number);
  if (known != kModels.end()) return *known;
  if (number >= 1000 && number < 2000) return Model{number, "X series"};
  return {};
}

}  // namespace parvis::dynamixel
