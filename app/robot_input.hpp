#pragma once

#include <fmt/core.h>

#include "arguments.hpp"
#include "cell/config/robot_config.hpp"
#include "core/job_monitor.hpp"

namespace parvis::app {

/// The cell's [robot] table alone, so that a file with nothing else will do.
inline RobotConfig load_robot(const CellArgument& cell, JobMonitor& console) {
  const Section table = Settings::load(cell.name, cell.overrides).root().section("robot");
  RobotConfig robot = read_robot_config(table);
  table.reject_unknown();
  for (const std::string& given : cell.overrides) {
    if (given.starts_with("robot.")) continue;
    console.warn(fmt::format("--set {} has no effect here: only robot.KEY does", given));
  }
  return robot;
}

}  // namespace parvis::app
