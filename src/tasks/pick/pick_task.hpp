#pragma once

#include <memory>
#include <vector>

#include "control/guard_options.hpp"
#include "control/task.hpp"
#include "optics/view.hpp"
#include "robot/belt_layout.hpp"

namespace parvis {

struct PickOptions {
  BeltLayout belt;
  double part_diameter = 0;
  double part_top = 0;   ///< Its z.
  double part_side = 0;  ///< How far down its side a part has its colour.
  /// For each kind of part, where the cup's tip lets go of it.
  std::vector<Eigen::Vector3d> bins;

  /// The cup's tip and the tool's mark, from the platform's centre.
  Eigen::Vector3d cup = Eigen::Vector3d::Zero();
  Eigen::Vector3d mark = Eigen::Vector3d::Zero();
  double press = 0.003;      ///< How far the tip is sent below a part's top.
  double clearance = 0.025;  ///< Of the tip above the parts' tops, on its way.
  double grip_time = 0.035;
  double release_time = 0.035;

  /// From where on, along the belt, the camera's view is calibrated.
  double calibrated_from = -HUGE_VAL;
  double max_mismatch = 0.03;  ///< Between the mark as seen and as the encoders have it.

  double effort = 0.8;  ///< See InterceptionPlanner.
  LimiterOptions limits;
  double servo_gain = 80;
  /// How long the robot is kept from its full speed at the start, and after a long hold.
  double first_wait = 0.2;
  double resume_time = 0.2;
};

/// Picks the parts that one camera sees on a belt, and puts each into the bin of its kind.
///
/// A target sighting's id is its kind. Every part ends in one notice, named "placed" or for why it
/// was let go. Throws JobError if the belt or a bin is out of reach.
[[nodiscard]] std::unique_ptr<Task> make_pick_task(const RobotModel& robot, View view,
                                                   const PickOptions& options);

}  // namespace parvis
