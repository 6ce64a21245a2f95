#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cell/config/robot_config.hpp"
#include "control/path.hpp"
#include "report/page.hpp"

namespace parvis {

/// What a path asks of one motor, at the joint, in SI units. Peaks are of the magnitude.
struct MotorLoad {
  double peak_torque = 0;
  double rms_torque = 0;
  double peak_speed = 0;
  double rms_speed = 0;
  double peak_acceleration = 0;
  double peak_power = 0;
};

struct TorqueReport {
  std::vector<MotorLoad> motors;
  double peak_tool_speed = 0;
  std::vector<std::string> excesses;  ///< A sentence for each of the robot's limits that is passed.
  Page page;
};

/// Follows `path` in steps of at most about 1 ms, and shows each to `each_step`. Throws JobError if
/// the path leaves the reach or the joint limits, or crosses a singularity.
[[nodiscard]] TorqueReport report_torques(
    const RobotConfig& robot, const Path& path, const std::string& name,
    const std::function<void(double t, const JointEffort&)>& each_step);

}  // namespace parvis
