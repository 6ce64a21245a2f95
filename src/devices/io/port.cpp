#include "devices/io/port.hpp"

#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/can.h>
#include <linux/serial.h>
#include <net/if.h>
#include <netdb.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstring>

#include "devices/io/claim.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

class DescriptorPort final : public Port {
 public:
  DescriptorPort(Descriptor descriptor, std::vector<Descriptor> claims)
      : claims_(std::move(claims)), descriptor_(std::move(descriptor)) {}

  void send(Bytes bytes) noexcept override {
    if (::write(descriptor_.get(), bytes.data(), bytes.size()) < 0) note_error();
  }

  Bytes receive(Time deadline) noexcept override {
    while (descriptor_.wait_readable(deadline)) {
      const ssize_t size = ::read(descriptor_.get(), buffer_.data(), buffer_.size());
      if (size > 0) return {buffer_.data(), static_cast<std::size_t>(size)};
      if (size < 0) note_error();
      if (size == 0 && terminal_) unplugged_ = true;
      if (unplugged_ || now() >= deadline) break;
    }
    return {};
  }

  bool unplugged() const noexcept override { return unplugged_; }
  bool set_baud(int baud) noexcept override { return terminal_ && make_raw(descriptor_, baud); }

 private:
  // A refused datagram or a full queue may pass; these do not.
  void note_error() noexcept { unplugged_ |= errno == EIO || errno == ENXIO || errno == ENODEV; }

  std::vector<Descriptor> claims_;
  Descriptor descriptor_;
  bool terminal_ = isatty(descriptor_.get()) != 0;
  bool unplugged_ = false;
  std::array<std::uint8_t, 1024> buffer_{};
};

std::string why_not_opened(int error) {
  switch (error) {
    case ENOENT:
      return "there is no such port; plug the adapter in, and look in /dev/serial/by-id for its "
             "name";
    case EACCES:
      return "permission denied; run 'sudo usermod -aG dialout $USER' and log in again";
    case EBUSY:
    case EWOULDBLOCK:
      return "another program is using it; close that one first";
    default:
      return std::strerror(error);
  }
}

// On an FTDI adapter this sets the latency timer to 1 ms, and needs no privilege.
void ask_for_low_latency(const Descriptor& terminal) {
  serial_struct serial{};
  if (ioctl(terminal.get(), TIOCGSERIAL, &serial) != 0) return;
  serial.flags |= ASYNC_LOW_LATENCY;
  ioctl(terminal.get(), TIOCSSERIAL, &serial);
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

bool Descriptor::wait_readable(Time deadline) const noexcept {
  pollfd watched{number_, POLLIN, 0};
  int ready = 0;
  do {
    const Time now = real_now();
    const auto left = (std::max(deadline, now) - now).count();
    const timespec timeout{left / 1'000'000'000, left % 1'000'000'000};
    ready = ppoll(&watched, 1, &timeout, nullptr);
  } while (ready < 0 && errno == EINTR);
  return ready > 0;
}

int baud_of(const Descriptor& terminal) noexcept {
  termios2 settings{};
  return ioctl(terminal.get(), TCGETS2, &settings) == 0 ? static_cast<int>(settings.c_ospeed) : 0;
}

bool make_raw(const Descriptor& terminal, int baud) noexcept {
  termios2 settings{};
  // Without HUPCL, DTR stays on after closing, so that the next opening does not reset an Arduino.
  settings.c_cflag = BOTHER | CS8 | CLOCAL | CREAD;
  settings.c_ispeed = settings.c_ospeed = static_cast<speed_t>(baud);
  settings.c_cc[VMIN] = 1;  // So that a read of 0 bytes means a hang-up and nothing else.
  if (ioctl(terminal.get(), TCSETS2, &settings) != 0) return false;
  ioctl(terminal.get(), TCFLSH, TCIOFLUSH);
  return std::abs(baud_of(terminal) - baud) <= 0.03 * baud;
}

std::unique_ptr<Port> open_serial(const std::string& path, int baud) {
  // By the device and not its path, of which there are several; and first, as opening may reset it.
  std::vector<Descriptor> claims;
  if (struct stat file{}; stat(path.c_str(), &file) == 0) {
    claims.push_back(claim_device(fmt::format("serial/{}/{}", file.st_dev, file.st_ino), path));
  }
  Descriptor terminal(::open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (terminal.get() < 0 || flock(terminal.get(), LOCK_EX | LOCK_NB) != 0) {
    throw DeviceError(fmt::format("cannot open {}: {}", path, why_not_opened(errno)));
  }
  if (isatty(terminal.get()) == 0) throw DeviceError(fmt::format("{} is not a serial port", path));
  if (!make_raw(terminal, baud)) {
    throw DeviceError(fmt::format("{} cannot run at {} baud; change drive.baud", path, baud));
  }
  ask_for_low_latency(terminal);
  return std::make_unique<DescriptorPort>(std::move(terminal), std::move(claims));
}

std::optional<UdpAddress> parse_udp_address(const std::string& text) {
  constexpr std::string_view kScheme = "udp://";
  const std::size_t colon = text.rfind(':');
  if (!text.starts_with(kScheme) || colon <= kScheme.size()) return {};
  UdpAddress address{text.substr(kScheme.size(), colon - kScheme.size())};
  if (address.host.starts_with('[') && address.host.ends_with(']')) {
    address.host = address.host.substr(1, address.host.size() - 2);
  }
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data() + colon + 1, end, address.port);
  if (parsed.ptr != end || address.port < 1 || address.port > 65535) return {};
  return address;
}

std::unique_ptr<Port> open_udp(const std::string& host, int port) {
  addrinfo wanted{};
  wanted.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &wanted, &found);
  if (error != 0) {
    throw DeviceError(fmt::format("cannot find the host {}: {}", host, gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  std::array<char, NI_MAXHOST> numeric{};
  getnameinfo(found->ai_addr, found->ai_addrlen, numeric.data(), numeric.size(), nullptr, 0,
              NI_NUMERICHOST);
  std::vector<Descriptor> claims;
  claims.push_back(claim_device(fmt::format("udp/{}/{}", numeric.data(), port),
                                fmt::format("udp://{}:{}", host, port)));
  Descriptor socket(::socket(found->ai_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (socket.get() < 0 || connect(socket.get(), found->ai_addr, found->ai_addrlen) != 0) {
    throw DeviceError(fmt::format("cannot reach {}:{}: {}", host, port, std::strerror(errno)));
  }
  return std::make_unique<DescriptorPort>(std::move(socket), std::move(claims));
}

std::unique_ptr<Port> open_socketcan(const std::string& interface, const std::vector<int>& nodes) {
  std::vector<Descriptor> claims;
  claims.reserve(nodes.size());
  for (const int node : nodes) {
    claims.push_back(claim_device(fmt::format("can/{}/{}", interface, node),
                                  fmt::format("node {} on {}", node, interface)));
  }
  sockaddr_can address{};
  address.can_family = AF_CAN;
  address.can_ifindex = static_cast<int>(if_nametoindex(interface.c_str()));
  if (address.can_ifindex == 0) {
    throw DeviceError(fmt::format(
        "there is no CAN interface {}; 'ip link' lists them. For an slcan adapter give its path, "
        "such as /dev/ttyACM0",
        interface));
  }
  Descriptor socket(::socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
  if (socket.get() < 0 ||
      bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw DeviceError(fmt::format("cannot use {} for CAN: {}", interface, std::strerror(errno)));
  }
  ifreq request{};
  interface.copy(request.ifr_name, IFNAMSIZ - 1);
  if (ioctl(socket.get(), SIOCGIFFLAGS, &request) == 0 && (request.ifr_flags & IFF_UP) == 0) {
    throw DeviceError(fmt::format(
        "{0} is down; run 'sudo ip link set {0} up type can bitrate 250000', with your bit rate",
        interface));
  }
  return std::make_unique<DescriptorPort>(std::move(socket), std::move(claims));
}

}  // namespace parvis
