#include "devices/emulator/endpoints.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>

#include "parvis/core/error.hpp"

namespace parvis {
namespace {

constexpr std::size_t kMaxViewers = 8;

void require(bool done, std::string_view what) {
  if (!done) throw DeviceError(fmt::format("cannot open {}: {}", what, std::strerror(errno)));
}

// Returns the port that the system chose.
int bind_to_loopback(const Descriptor& socket) {
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  require(bind(socket.get(), generic, size) == 0 && getsockname(socket.get(), generic, &size) == 0,
          "a loopback port");
  return ntohs(address.sin_port);
}

class Terminal final : public Port {
 public:
  explicit Terminal(int baud) : baud_(baud) {
    require(master_.get() >= 0 && grantpt(master_.get()) == 0 && unlockpt(master_.get()) == 0 &&
                ptsname_r(master_.get(), path_.data(), path_.size()) == 0,
            "a pseudo-terminal");
    slave_ = Descriptor(::open(path_.data(), O_RDWR | O_NOCTTY | O_CLOEXEC));
    require(make_raw(slave_, baud), path_.data());
  }

  std::string path() const { return path_.data(); }

  void send(Bytes bytes) noexcept override {
    std::ignore = ::write(master_.get(), bytes.data(), bytes.size());
  }

  Bytes receive(Time deadline) noexcept override {
    if (!master_.wait_readable(deadline)) return {};
    const ssize_t size = ::read(master_.get(), buffer_.data(), buffer_.size());
    if (size <= 0 || baud_of(slave_) != baud_) return {};
    return {buffer_.data(), static_cast<std::size_t>(size)};
  }

 private:
  int baud_;
  Descriptor master_{posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)};
  Descriptor slave_;  // Kept open, or the terminal would hang up between two hosts.
  std::array<char, 64> path_{};
  std::array<std::uint8_t, 1024> buffer_{};
};

class UdpListener final : public Port {
 public:
  int number() const { return number_; }

  void send(Bytes bytes) noexcept override {
    sendto(socket_.get(), bytes.data(), bytes.size(), 0, reinterpret_cast<sockaddr*>(&peer_),
           sizeof peer_);
  }

  Bytes receive(Time deadline) noexcept override {
    if (!socket_.wait_readable(deadline)) return {};
    socklen_t peer_size = sizeof peer_;
    const ssize_t size = recvfrom(socket_.get(), buffer_.data(), buffer_.size(), 0,
                                  reinterpret_cast<sockaddr*>(&peer_), &peer_size);
    return {buffer_.data(), size > 0 ? static_cast<std::size_t>(size) : 0};
  }

 private:
  Descriptor socket_{::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  int number_ = bind_to_loopback(socket_);
  sockaddr_in peer_{};
  std::array<std::uint8_t, 1024> buffer_{};
};

}  // namespace

Endpoint serve_terminal(int baud) {
  auto terminal = std::make_unique<Terminal>(baud);
  std::string path = terminal->path();
  return {std::move(path), std::move(terminal)};
}

Endpoint serve_udp() {
  auto listener = std::make_unique<UdpListener>();
  std::string address = fmt::format("udp://127.0.0.1:{}", listener->number());
  return {std::move(address), std::move(listener)};
}

MjpegServer::MjpegServer()
    : listener_(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
      url_(fmt::format("http://127.0.0.1:{}/stream.mjpg", bind_to_loopback(listener_))) {
  require(listen(listener_.get(), kMaxViewers) == 0, url_);
}

void MjpegServer::publish(const std::string& jpeg) {
  for (Viewer& viewer : viewers_) {
    if (!viewer.unsent.empty()) continue;
    viewer.unsent =
        fmt::format("--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {}\r\n\r\n{}\r\n",
                    jpeg.size(), jpeg);
  }
}

void MjpegServer::serve(bool plugged) {
  Descriptor arrived(accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (arrived.get() >= 0 && viewers_.size() < kMaxViewers) {
    const int on = 1;
    setsockopt(arrived.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    // There is one thing to ask for, so the request is not read.
    viewers_.push_back(
        {std::move(arrived),
         "HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n"});
  }
  if (!plugged) viewers_.clear();
  for (Viewer& viewer : viewers_) {
    if (viewer.unsent.empty()) continue;
    const ssize_t sent =
        ::send(viewer.socket.get(), viewer.unsent.data(), viewer.unsent.size(), MSG_NOSIGNAL);
    if (sent > 0) viewer.unsent.erase(0, static_cast<std::size_t>(sent));
    if (sent < 0 && errno != EAGAIN) viewer.socket = Descriptor();
  }
  std::erase_if(viewers_, [](const Viewer& viewer) { return viewer.socket.get() < 0; });
}

}  // namespace parvis
