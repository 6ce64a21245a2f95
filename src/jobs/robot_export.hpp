#pragma once

#include <string>
#include <vector>

#include "cell/config/robot_config.hpp"
#include "robot/placement.hpp"

namespace parvis {

struct ExportedRobot {
  std::string name;  ///< Empty for a cell's only one.
  RobotConfig config;
  Placement X_WB{};
};

/// These two give the text of a file with the robots' Linkages, and throw InputError if the middle
/// of a work box is out of reach.
///
/// A URDF is a tree, so its loops are open. `frame` is its root link.
[[nodiscard]] std::string format_urdf(const std::vector<ExportedRobot>& robots,
                                      const std::string& frame);
/// The loops are closed by equality constraints, and each motor has a position servo. The model and
/// its keyframe "home" stand at the middle of the work box.
[[nodiscard]] std::string format_mjcf(const std::vector<ExportedRobot>& robots);

}  // namespace parvis
