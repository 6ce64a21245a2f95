#pragma once

#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "devices/io/bytes.hpp"
#include "parvis/core/time.hpp"

namespace parvis {

/// The machine's monotonic clock, with which every real device stamps.
[[nodiscard]] inline Time real_now() noexcept { return std::chrono::steady_clock::now(); }

/// How long `bytes` take on a serial line with one start and one stop bit. 0 baud is no limit.
[[nodiscard]] constexpr Duration serial_time(std::size_t bytes, int baud) noexcept {
  return baud == 0 ? Duration{} : from_seconds(10.0 * static_cast<double>(bytes) / baud);
}

/// An open file or socket, closed with its owner.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) noexcept : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  [[nodiscard]] int get() const noexcept { return number_; }
  /// True once a read would not block, false at `deadline`.
  [[nodiscard]] bool wait_readable(Time deadline) const noexcept;

 private:
  int number_;
};

/// A line to a device. It carries the clock too, so that tests run drivers in simulated time.
class Port {
 public:
  /// The cap on a loop that receives, so that a babbling device cannot stall the tick.
  static constexpr int kMaxReads = 256;

  virtual ~Port() = default;

  [[nodiscard]] virtual Time now() const noexcept { return real_now(); }

  virtual void sleep_until(Time time) noexcept { std::this_thread::sleep_until(time); }

  /// Never blocks: what does not fit is lost, as on a bad wire.
  virtual void send(Bytes bytes) noexcept = 0;
  /// What has arrived, waiting for it until `deadline`. Valid until the next call.
  [[nodiscard]] virtual Bytes receive(Time deadline) noexcept = 0;

  /// True once the adapter has been pulled out.
  [[nodiscard]] virtual bool unplugged() const noexcept { return false; }
  /// False if the line has no such rate.
  virtual bool set_baud(int /*baud*/) noexcept { return false; }
};

/// These claim the device for this process (see claim_device), and throw DeviceError, saying how to
/// mend the cause.
/// 8N1 at any rate, locked against other users of flock, with the adapter set to low latency.
[[nodiscard]] std::unique_ptr<Port> open_serial(const std::string& path, int baud);
[[nodiscard]] std::unique_ptr<Port> open_udp(const std::string& host, int port);
/// Each send and receive is one `can_frame`. It claims only `nodes`, since robots may share a bus.
[[nodiscard]] std::unique_ptr<Port> open_socketcan(const std::string& interface,
                                                   const std::vector<int>& nodes = {});

struct UdpAddress {
  std::string host;
  int port = 0;
};

/// The parts of "udp://HOST:PORT", or nothing if `text` is not of that form.
[[nodiscard]] std::optional<UdpAddress> parse_udp_address(const std::string& text);

/// The baud rate to which a terminal is set, or 0.
[[nodiscard]] int baud_of(const Descriptor& terminal) noexcept;
/// Makes a terminal pass bytes unchanged at `baud`. False if it cannot.
bool make_raw(const Descriptor& terminal, int baud) noexcept;

}  // namespace parvis
