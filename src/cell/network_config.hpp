#pragma once

#include "cell/cell.hpp"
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

/// Checks both tables, and that this build can do what a run of the cell would ask of it.
void check_network(const Cell& cell, CellUse use);

/// All that decides what a camera's node reports, as sorted "key = value". Its source is left out:
/// that is the node's own affair, and may hold a password.
[[nodiscard]] std::vector<std::string> vision_settings(const Cell& cell,
                                                       const CameraConfig& camera);

}  // namespace parvis
