#pragma once

#include <string>
#include <vector>

#include "cell/config/robot_config.hpp"

// Values of [robot] that are each in range, and yet cannot be what the user means.
namespace parvis {

/// "[0, 0, -380]", with so many of the coordinates.
[[nodiscard]] std::string toml_mm(const Eigen::Vector3d& metres, int axes = 3);

/// Throws InputError if the two links of a leg seem to be swapped.
void check_arm_order(const Section& table, const RobotConfig& robot);
/// Throws InputError for that, or for joint limits in radians.
void check_robot_sense(const Section& table, const RobotConfig& robot);
/// Throws InputError, with a box that fits, unless the work box is within reach.
void check_work_box(const Section& table, const RobotConfig& robot);

/// A sentence for each key in degrees that has been read, and whose value looks like radians.
[[nodiscard]] std::vector<std::string> suspected_radians(const Section& root);

}  // namespace parvis
