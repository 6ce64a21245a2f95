#pragma once

#include "control/interception.hpp"
#include "control/servo.hpp"

namespace parvis {

/// A lift-travel-descend path as the sum of three smooth moves, so that its corners are round:
/// the level travel, the plunge below that level, and the trim that follows late sightings.
class GatePath {
 public:
  /// The way down from the travel's level to a part or a bin.
  struct Plunge {
    double depth = 0;
    Duration time{};
    Duration overlap{};  ///< For this long at its top it is above the clearance, and may travel.
  };

  /// Starts at rest at `pose`, and comes to the level `z` in `time`.
  void restart(Time now, const Eigen::Vector3d& pose, double z, Duration time) noexcept {
    travel(QuinticSegment(resting(now, {pose.x(), pose.y(), z})));
    plunge_ = QuinticSegment(resting(now, {0, 0, pose.z() - z}));
    plunge(now, 0, time);
  }

  /// `move` starts from level_at().
  void travel(const QuinticSegment& move) noexcept {
    travel_ = move;
    trim_ = QuinticSegment(resting({}, Eigen::Vector3d::Zero()));
  }
  /// Goes to `depth` below the level.
  void plunge(Time now, double depth, Duration time) noexcept {
    plunge_ = QuinticSegment(now, plunge_.at(now), resting(now, {0, 0, -depth}), now + time);
  }
  /// Comes onto `motion` at its time, which is not before the travel's arrival.
  void trim(Time now, const TargetMotion& motion) noexcept {
    const TrajectoryPoint planned = travel_.at(motion.time);
    const TargetMotion difference{
        motion.time,
        {motion.point.position - planned.position, motion.point.velocity - planned.velocity,
         motion.point.acceleration - planned.acceleration}};
    trim_ = QuinticSegment(now, trim_.at(now), difference, motion.time);
  }

  [[nodiscard]] TrajectoryPoint level_at(Time time) const noexcept {
    return sum(travel_.at(time), trim_.at(time));
  }
  [[nodiscard]] TrajectoryPoint at(Time time) const noexcept {
    return sum(level_at(time), plunge_.at(time));
  }
  [[nodiscard]] Time travel_end() const noexcept { return travel_.arrival(); }
  [[nodiscard]] Time plunge_end() const noexcept { return plunge_.arrival(); }

  [[nodiscard]] static TargetMotion resting(Time time, const Eigen::Vector3d& position) noexcept {
    return {time, at_rest(position)};
  }

 private:
  static TrajectoryPoint sum(const TrajectoryPoint& a, const TrajectoryPoint& b) noexcept {
    return {a.position + b.position, a.velocity + b.velocity, a.acceleration + b.acceleration};
  }

  QuinticSegment travel_;
  QuinticSegment plunge_;
  QuinticSegment trim_;
};

}  // namespace parvis
