#pragma once

#include "control/follow/estimator_options.hpp"
#include "control/follow/law.hpp"
#include "control/task.hpp"
#include "optics/view.hpp"

namespace parvis {

struct FollowOptions {
  EstimatorOptions estimator;
  LawMaker make_law = make_predictive_law;
  LawOptions law;
  /// The tool's marker, from the platform's centre.
  Eigen::Vector3d marker = Eigen::Vector3d::Zero();
  ToolOptions tool;
  /// How far the goal may lie outside the work box. Beyond that the tool goes to the nearest point.
  double overtravel = 0;
  /// The joints' speed when stepping out of a camera's way at the start, in rad/s; 0 for never.
  double step_aside_speed = 0;
  /// The joints' speed limit until a camera has seen the tool's marker where it should be.
  double unchecked_speed = HUGE_VAL;
};

/// Keeps the tool's marker at a set offset from the target. `views` has one for each camera.
[[nodiscard]] std::unique_ptr<Task> make_follow_task(const RobotModel& robot,
                                                     std::vector<View> views,
                                                     const FollowOptions& options);

}  // namespace parvis
