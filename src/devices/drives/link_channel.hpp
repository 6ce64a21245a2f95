#pragma once

#include <array>
#include <functional>

#include "devices/drives/drive_options.hpp"
#include "devices/io/port.hpp"
#include "parvis_link.h"

namespace parvis {

/// How long a link packet with so many values is on the wire.
[[nodiscard]] constexpr Duration link_packet_time(std::size_t values, int baud) noexcept {
  return serial_time(PARVIS_LINK_HEADER_BYTES + 4 * values + 4, baud);
}

[[nodiscard]] inline parvis_link_packet link_request(std::uint8_t kind) noexcept {
  parvis_link_packet packet{};
  packet.kind = kind;
  return packet;
}

/// What the ready firmware adds to each reply. Its bits are in parvis_board.h.
struct BoardStatus {
  unsigned bits = 0;
  std::uint16_t belt = 0;
};

/// Nothing for a reply of other firmware.
[[nodiscard]] std::optional<BoardStatus> board_status(const parvis_link_packet& reply) noexcept;

/// The host's side of the link protocol: sequence numbers, echo and resend.
class LinkChannel {
 public:
  /// Gets each reply that is newer than the last, and when its request was first sent.
  using Listener = std::function<void(const parvis_link_packet& reply, Time asked)>;

  static constexpr Duration kSlowResend = from_seconds(0.025);

  LinkChannel(Port& port, const DriveOptions& options, Listener listener)
      : port_(port), options_(options), listener_(std::move(listener)) {}

  /// Finds the controller, also one that is just starting. Throws DeviceError if another computer
  /// is moving it.
  [[nodiscard]] bool connect();
  /// Why `connect` failed.
  [[nodiscard]] std::string why_silent() const;
  /// Connects, and sends `packet` until it is obeyed. Throws DeviceError.
  void order(const parvis_link_packet& packet);
  /// Sends `packet` again after each `resend` until it is echoed, for at most `patience`.
  bool exchange(parvis_link_packet packet, Duration patience, Duration resend) noexcept;

  [[nodiscard]] const parvis_link_packet& last() const noexcept { return last_; }
  /// Whether bytes that made no sound packet have come in the last second.
  [[nodiscard]] bool garbled() const noexcept;

 private:
  struct Sent {
    std::uint32_t sequence = 0;
    Time time{};
  };

  bool poll(Duration patience) noexcept;
  bool await_start() noexcept;
  void refuse_if_driven();
  bool await_echo(const parvis_link_packet& request, Time deadline) noexcept;
  bool take(const parvis_link_packet& reply) noexcept;

  Port& port_;
  const DriveOptions& options_;
  Listener listener_;
  parvis_link_reader reader_{};
  parvis_link_packet last_{};
  std::uint32_t sequence_ = 0;
  std::array<Sent, 128> sent_{};
  Time answered_{};
  std::size_t unparsed_ = 0;  // Bytes since the last sound packet.
  std::optional<Time> garbled_;
  bool connected_ = false;
};

}  // namespace parvis
