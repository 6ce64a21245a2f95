#pragma once

#include "cell/model/cell.hpp"

namespace parvis {

/// All that decides what a camera's node reports, as sorted "key = value". Its source is left out:
/// that is the node's own affair, and may hold a password.
[[nodiscard]] std::vector<std::string> vision_settings(const Cell& cell,
                                                       const CameraConfig& camera);

}  // namespace parvis
