#pragma once

#include <vector>

#include "sim/belt_ripple.hpp"
#include "sim/rig.hpp"
#include "sim/rng.hpp"

namespace parvis {

/// The path of the goal over time, with all that a SimMotion leaves open drawn at random.
class GoalMotion {
 public:
  GoalMotion(const SimMotion& motion, Rng rng);

  /// `time` counts from the start. Before the start and after the end the goal stands still.
  [[nodiscard]] Eigen::Vector3d at(double time) const noexcept;
  [[nodiscard]] double duration() const noexcept { return duration_; }
  [[nodiscard]] double lap_time() const noexcept { return duration_ / laps_; }
  /// A point of `box`: 60 mm from the start of a belt, and otherwise the centre.
  [[nodiscard]] Eigen::Vector3d tool_start(const WorkBox& box, Rng rng) const;

 private:
  /// How far along the path the goal is: in metres, or for a recorded track in seconds.
  [[nodiscard]] double progress(double time) const noexcept;

  MotionKind kind_;
  double speed_;
  double ramp_;
  BeltRipple ripple_;
  std::vector<Eigen::Vector3d> points_;
  std::vector<double> marks_;  // the progress at each point, in one lap
  int laps_ = 1;
  double duration_ = 0;
};

}  // namespace parvis
