#pragma once

#include <fmt/format.h>

#include "cell/load/read_cell.hpp"
#include "cell/model/task_setup.hpp"

namespace parvis {

/// The cell for a trial run, with the joints at `guard.slow_speed_deg_s`. One that uses its tool
/// must keep up with its parts, and gets half its speed and a quarter of its acceleration.
[[nodiscard]] inline Cell slowed_down(const Cell& cell) {
  std::vector<std::string> overrides;
  for (const CellRobot& robot : cell.robots) {
    const std::string table = robot.name.empty() ? "robot" : "robots." + robot.name;
    const double speed = robot.config.joint_speed.head<kMaxLegs>().minCoeff() / kDeg;
    const double acceleration = robot.config.joint_acceleration.head<kMaxLegs>().minCoeff() / kDeg;
    overrides.push_back(fmt::format(
        "{}.joint_speed_deg_s={:g}", table,
        cell.task->type.uses_tool ? speed / 2 : std::min(speed, cell.control.slow_speed / kDeg)));
    overrides.push_back(fmt::format("{}.joint_acceleration_deg_s2={:g}", table, acceleration / 4));
  }
  Cell slow = read_cell(cell.settings.with(overrides));
  slow.rig = cell.rig;  // the motors are what they were
  return slow;
}

}  // namespace parvis
