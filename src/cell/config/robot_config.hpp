#pragma once

#include <memory>
#include <optional>

#include "cell/settings/settings.hpp"
#include "parvis/robot/dynamics.hpp"
#include "robot/geometry.hpp"
#include "robot/workspace.hpp"

namespace parvis {

/// A cell's [robot] table, in SI units.
struct RobotConfig {
  RobotGeometry geometry;
  std::shared_ptr<const Mechanism> mechanism;
  std::optional<JointRange> joint_limits;
  Joints joint_speed;  ///< The most that each motor may be asked for; likewise the next two.
  Joints joint_acceleration;
  Joints joint_torque;
  /// As given, and then not checked against the reach; or else fitted, with size 0 if none fits.
  WorkBox work_box;
  MassModel masses;
  Joints joint_jerk;  ///< Empty for no limit.

  [[nodiscard]] bool has_wrist() const noexcept { return mechanism->joint_count() > kMaxLegs; }
};

/// Throws InputError, naming the key. Leaves `reject_unknown` to the caller, who may read more.
[[nodiscard]] RobotConfig read_robot_config(const Section& robot);

}  // namespace parvis
