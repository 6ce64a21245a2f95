#pragma once

#include "devices/drives/dynamixel_protocol.hpp"
#include "devices/io/port.hpp"

namespace parvis::dynamixel {

/// Requests and replies on a half-duplex line of servos.
class Bus {
 public:
  Bus(Port& port, Protocol protocol, int baud) noexcept
      : port_(port), protocol_(protocol), baud_(baud), reader_(protocol) {}

  /// Returns when the packet's last byte will have left.
  Time send(const Packet& packet) noexcept;
  /// The next reply, waiting for it until `deadline`. Valid until the next call.
  [[nodiscard]] std::optional<Reply> receive(Time deadline) noexcept;

  /// The rest wait for their answers and ask again, so they are for set-up and for stopping.
  /// The time from sending to the answer, less that on the wire.
  [[nodiscard]] std::optional<Duration> ping(int id, int attempts = kAttempts) noexcept;
  /// The register's value, unsigned if it is shorter than four bytes.
  [[nodiscard]] std::optional<int> get(int id, Register what) noexcept;
  /// Writes and reads back, which works at any status return level that answers reads.
  [[nodiscard]] bool set(int id, Register what, int value) noexcept;

 private:
  static constexpr int kAttempts = 8;

  [[nodiscard]] std::optional<Reply> ask(const Packet& request, std::size_t data_size) noexcept;

  Port& port_;
  Protocol protocol_;
  int baud_;
  Reader reader_;
  Bytes unread_;
  Packet sent_;
  Packet received_;
  Time sent_until_{};
  int misses_ = 0;
};

/// The length of a reply with `data_size` bytes of data, before stuffing.
[[nodiscard]] constexpr std::size_t reply_size(Protocol protocol, std::size_t data_size) noexcept {
  return data_size + (protocol == Protocol::kOne ? 6 : 11);
}

}  // namespace parvis::dynamixel
