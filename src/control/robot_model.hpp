#pragma once

#include <memory>
#include <optional>

#include "control/drive_response.hpp"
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
  double lag = 0.02;      ///< By which the joints trail their command; see RobotState::lag.
  double period = 0.002;  ///< Of the tick.
  Placement X_WB{};
  std::optional<RobotBody> body{};                ///< Needed in a cell of several robots.
  std::shared_ptr<const TorqueOptions> torque{};  ///< Needed if the drive takes torques.
  Joints joint_jerk{};                            ///< Empty for no limit.
  DriveResponse response{};
  bool lag_stated = false;  ///< `lag` is the user's figure, and no default.

  [[nodiscard]] bool limits_jerk() const noexcept { return joint_jerk.size() != 0; }
};

/// How many times `value` exceeds `limit`, in the worst joint.
[[nodiscard]] inline double excess(const Joints& value, const Joints& limit) noexcept {
  return value.cwiseAbs().cwiseQuotient(limit).maxCoeff();
}

/// Of a step, by a servo with a damping of 0.25.
inline constexpr double kMaxOvershoot = 0.45;

/// The robot at the present tick.
struct RobotState {
  Time time{};
  Joints position;
  Joints velocity;
  Pose pose;
  /// Where the joints would settle if commanded to stop now: position + lag × velocity. It moves
  /// at exactly the commanded velocity, so the laws steer it and not the position.
  Joints destination;
  Pose destination_pose;
  double lag = 0;  ///< The drive's, as refined from the encoders.
  /// For the Guard: where the commands alone lead, and how much of that the joints have yet to go.
  Joints set_point{};
  Joints trail{};
  /// How far each joint has lately been from its command, and the share of that by which the drive
  /// may overshoot.
  Joints swing{};
  double overshoot = 0;
};

/// What a task wants of one robot.
struct Request {
  Joints velocity;                ///< Empty to hold still.
  Reason reason = Reason::kNone;  ///< Why it holds, or falls short of its goal.
  bool tool = false;              ///< The tool is switched when this changes.
  /// What the tool should press with, in newtons along B's axes. Only a torque drive obeys it.
  Eigen::Vector3d force = Eigen::Vector3d::Zero();
};

}  // namespace parvis
