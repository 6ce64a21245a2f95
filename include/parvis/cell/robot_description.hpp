#pragma once

#include <string>
#include <vector>

#include "parvis/robot/dynamics.hpp"
#include "parvis/robot/geometry.hpp"

namespace parvis {

/// A cell's [robot], as `make_mechanism` and `Dynamics` take it.
struct RobotDescription {
  RobotGeometry geometry;
  MassModel masses;
};

/// `cell` is a file, which needs no other table, or a preset. Each override is KEY=VALUE. Throws
/// InputError, naming the file, line and key.
[[nodiscard]] RobotDescription read_robot_description(
    const std::string& cell, const std::vector<std::string>& overrides = {});

}  // namespace parvis
