#pragma once

#include <vector>

#include "control/servo.hpp"
#include "tasks/pick/gate_planner.hpp"

namespace parvis {

/// What the joints are commanded: a Gate, plus a trim that follows later sightings, plus the
/// wrist's turn.
///
/// Under a jerk limit j the sum passes through a moving average over 2a / j, or somewhat longer.
/// That keeps it within every limit that it was within, and only delays an even motion.
class GatePath {
 public:
  GatePath(const RobotModel& robot, const TrajectoryLimits& limits);

  /// Stands at `q`, with no memory of any motion.
  void reset(Time now, const Joints& q) noexcept;
  /// `gate` starts from arms_at().
  void follow(const Gate& gate) noexcept;
  /// Comes onto the joints' `motion` at its time, which is not before the gate's arrival.
  void trim(Time now, const TargetMotion& motion) noexcept;
  /// The wrist turns from where it last stood to `angle`.
  void turn(Time start, double angle) noexcept;
  [[nodiscard]] double turning_time(double angle) const noexcept {
    return wrist_to(angle).duration();
  }

  /// Without the wrist's turn, and before the average.
  [[nodiscard]] BangBang::State arms_at(Time time) const noexcept;
  [[nodiscard]] double wrist() const noexcept { return wrist_goal_; }
  [[nodiscard]] Time arrival() const noexcept { return gate_.arrival(); }
  /// The length of the average.
  [[nodiscard]] double smoothing() const noexcept { return period_ * (recent_.size() - 1); }

  /// Call it once a tick. Gives what a Servo should make the robot's destination follow.
  [[nodiscard]] TrajectoryPoint step(Time now) noexcept;

 private:
  [[nodiscard]] BangBang wrist_to(double angle) const noexcept;
  [[nodiscard]] BangBang::State at(Time time) const noexcept;

  double period_;
  std::optional<TrajectoryLimits> wrist_limits_;
  Gate gate_;
  QuinticSegment trim_;
  BangBang turn_;
  Time turn_start_{};
  double wrist_goal_ = 0;
  std::vector<TrajectoryPoint> recent_;  // a ring
  std::size_t ticks_ = 0;
};

}  // namespace parvis
