#pragma once

#include <array>
#include <optional>

#include "devices/io/port.hpp"

namespace parvis {

/// A classic CAN frame with an 11-bit identifier.
struct CanFrame {
  int id = 0;
  bool remote = false;  ///< A request for the frame of this identifier.
  FixedVector<std::uint8_t, 8> data{};
};

/// How long a frame of `data_bytes` holds the bus, with a tenth more for stuffed bits.
[[nodiscard]] constexpr Duration can_time(std::size_t data_bytes, int bitrate) noexcept {
  return from_seconds(1.1 * (47 + 8 * static_cast<double>(data_bytes)) / bitrate);
}

/// The bit rates of slcan's commands S0 to S8. Adapters disagree on S7, so it is left out.
inline constexpr std::array kSlcanBitrates{10'000,  20'000,  50'000, 100'000,  125'000,
                                           250'000, 500'000, 0,      1'000'000};

[[nodiscard]] ByteBuffer encode_slcan(const CanFrame& frame) noexcept;
/// The frame in one line without its end. Nothing for a command, a reply or an extended frame.
[[nodiscard]] std::optional<CanFrame> decode_slcan(Bytes line) noexcept;

/// Cuts an slcan stream into lines.
class SlcanReader {
 public:
  /// The line that `byte` ends, if any. Valid until the next call.
  [[nodiscard]] std::optional<Bytes> take(std::uint8_t byte) noexcept;

 private:
  FixedVector<std::uint8_t, 40> line_;
  bool ended_ = false;
};

/// Frames over a port, which is a SocketCAN socket or the serial line of an slcan adapter.
class CanBus {
 public:
  enum class Kind : std::uint8_t { kSocketCan, kSlcan };

  CanBus(Port& port, Kind kind) noexcept : port_(port), kind_(kind) {}

  /// Opens an slcan adapter's channel. A SocketCAN interface is set up by the system.
  void open(int bitrate) noexcept;
  void send(const CanFrame& frame) noexcept;
  /// The next frame, waiting for it until `deadline`.
  [[nodiscard]] std::optional<CanFrame> receive(Time deadline) noexcept;

 private:
  [[nodiscard]] std::optional<CanFrame> next_unread() noexcept;

  Port& port_;
  Kind kind_;
  SlcanReader reader_;
  Bytes unread_;
};

}  // namespace parvis
