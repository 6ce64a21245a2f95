#pragma once

#include <memory>
#include <string>
#include <vector>

#include "devices/io/port.hpp"

// Where the emulator meets the real drivers. Nothing here can be reached from another machine.
// All of it throws DeviceError if the system has no terminal or port to spare.

namespace parvis {

/// The device's end of a line.
struct Endpoint {
  std::string address;  ///< For `drive.port`.
  std::unique_ptr<Port> port;
};

/// A pseudo-terminal. What the host sends at another rate than `baud` is lost.
[[nodiscard]] Endpoint serve_terminal(int baud);
/// A UDP port on the loopback address, which answers whoever wrote last.
[[nodiscard]] Endpoint serve_udp();

/// Motion JPEG over HTTP on the loopback address, as network cameras serve it. It never blocks.
class MjpegServer {
 public:
  MjpegServer();

  [[nodiscard]] const std::string& url() const { return url_; }
  [[nodiscard]] bool watched() const { return !viewers_.empty(); }

  /// A viewer that has not taken the last picture misses this one.
  void publish(const std::string& jpeg);
  /// Lets viewers in and sends what waits; or, if not `plugged`, turns them all away.
  void serve(bool plugged);

 private:
  struct Viewer {
    Descriptor socket;
    std::string unsent;
  };

  Descriptor listener_;
  std::string url_;
  std::vector<Viewer> viewers_;
};

}  // namespace parvis
