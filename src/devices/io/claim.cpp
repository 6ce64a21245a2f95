// A claim is a listening socket with an abstract name. The kernel gives a name to one socket only,
// frees it however its process ends, and tells whoever connects which process that is.

#include "devices/io/claim.hpp"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>

#include "parvis/core/error.hpp"

namespace parvis {
namespace {

std::string describe_process(pid_t pid) {
  constexpr std::size_t kMaxLength = 100;
  std::string command;
  std::getline(std::ifstream(fmt::format("/proc/{}/cmdline", pid)), command);
  std::ranges::replace_if(command, [](unsigned char c) { return c < ' '; }, ' ');
  command.resize(std::min(command.find_last_not_of(' ') + 1, kMaxLength));
  return command.empty() ? fmt::format("process {}", pid)
                         : fmt::format("process {} ({})", pid, command);
}

}  // namespace

Descriptor claim_device(const std::string& key, const std::string& name) {
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  ("parvis/" + key).copy(address.sun_path + 1, sizeof address.sun_path - 1);
  const auto* generic = reinterpret_cast<const sockaddr*>(&address);

  Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (bind(socket.get(), generic, sizeof address) == 0 && listen(socket.get(), SOMAXCONN) == 0) {
    return socket;
  }
  if (errno != EADDRINUSE) {
    throw DeviceError(fmt::format("cannot claim {}: {}", name, std::strerror(errno)));
  }
  ucred owner{};
  socklen_t size = sizeof owner;
  const bool known = connect(socket.get(), generic, sizeof address) == 0 &&
                     getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &owner, &size) == 0 &&
                     owner.pid != 0;
  throw DeviceError(fmt::format("{} is in use by {}; stop that one first", name,
                                known ? describe_process(owner.pid) : "another process"));
}

}  // namespace parvis
