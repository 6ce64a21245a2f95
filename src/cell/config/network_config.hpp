#pragma once

#include "cell/settings/settings.hpp"
#include "devices/network/network.hpp"

namespace parvis {

/// The table [network].
struct NetworkConfig {
  NetworkOptions options;
  double wait = 0;  ///< For the nodes, before a run starts.
};

/// The table [ros].
struct RosConfig {
  std::string prefix;  ///< "/parvis/"
  std::string frame;
  double period = 0;
};

[[nodiscard]] NetworkConfig read_network(const Section& root);
/// Nothing if the cell has no [ros].
[[nodiscard]] std::optional<RosConfig> read_ros(const Section& root);

}  // namespace parvis
