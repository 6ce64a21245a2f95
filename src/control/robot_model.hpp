#pragma once

#include <memory>
#include <optional>

#include "parvis/control/tick.hpp"
#include "parvis/robot/mechanism.hpp"
#include "robot/placement.hpp"
#include "robot/workspace.hpp"

namespace parvis {

struct TorqueOptions;

/// The room that a robot takes up: capsules about its links, and one from the platform's centre to
/// the tool's tip.
struct RobotBody {
  RobotGeometry geometry;
  double link_radius = 0;
  Eigen::Vector3d tip = Eigen::Vector3d::Zero();  ///< From the platform's centre, along B's axes.
  double tip_radius = 0;
};

/// What the controller is told of one robot and its drive.
struct RobotModel {
  std::shared_ptr<const Mechanism> mechanism;
  std::optional<JointRange> joint_limits;
  Joints joint_speed;
  Joints joint_acceleration;
  WorkBox work_box;
  DriveMode mode = DriveMode::kVelocity;
  double lag = 0.02;      ///< The joints follow their command through a first-order lag this long.
  double period = 0.002;  ///< Of the tick.
  Placement X_WB{};
  std::optional<RobotBody> body{};                ///< Needed in a cell of several robots.
  std::shared_ptr<const TorqueOptions> torque{};  ///< Needed if the drive takes torques.
};

/// The robot at the present tick.
struct RobotState {
  Time time{};
  Joints position;
  Joints velocity;
  Pose pose;
  /// Where the joints would settle if commanded to stop now: position + lag × velocity. It moves
  /// at exactly the commanded velocity, so the laws and the Guard steer it and not the position.
  Joints destination;
  Pose destination_pose;
};

/// What a task wants of one robot.
struct Request {
  Joints velocity;                ///< Empty to hold still.
  Reason reason = Reason::kNone;  ///< Why it holds, or falls short of its goal.
  bool tool = false;
  /// What the tool should press with, in newtons along B's axes. Only a torque drive obeys it.
  Eigen::Vector3d force = Eigen::Vector3d::Zero();
};

}  // namespace parvis
