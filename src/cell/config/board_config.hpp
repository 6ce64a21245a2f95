#pragma once

#include <string>
#include <vector>

#include "cell/settings/settings.hpp"
#include "optics/marked_object.hpp"
#include "vision/markers/aruco.hpp"

namespace parvis {

/// A grid of markers fixed to the robot, for `calibrate robot`.
struct BoardConfig {
  std::string name;  ///< "platform" or "base".
  bool on_platform = false;
  MarkerDictionary dictionary;
  MarkerGrid grid;
};

/// Reads [boards.platform] and [boards.base], in that order; either may be absent.
[[nodiscard]] std::vector<BoardConfig> read_boards(const Section& root);

}  // namespace parvis
