#pragma once

#include <functional>
#include <string>
#include <vector>

namespace parvis {

/// Where DDS may talk. With neither an interface nor peers it stays on this machine.
struct NetworkOptions {
  int domain = 0;
  std::string interface{};           ///< By name. Alone, it allows discovery by multicast there.
  std::vector<std::string> peers{};  ///< Hosts to look for others at, in place of multicast.
};

/// Called on a thread of the network's own, as soon as a message arrives.
template <typename Message>
using MessageHandler = std::function<void(const Message&)>;

/// Why this build cannot use the network, or nothing if it can.
[[nodiscard]] std::string missing_network_support();

/// Text from another machine, cut short and without control characters, for a terminal.
[[nodiscard]] std::string printable(std::string text);

}  // namespace parvis
