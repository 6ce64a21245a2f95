#pragma once

#include "parvis/core/time.hpp"
#include "parvis/robot/vectors.hpp"

namespace parvis {

/// In any coordinates: a pose or joint angles. Plan poses for straight lines; joints give arcs.
struct TrajectoryPoint {
  RobotVector position;
  RobotVector velocity;
  RobotVector acceleration;
};

/// For each coordinate, and positive.
struct TrajectoryLimits {
  RobotVector speed;
  RobotVector acceleration;
};

/// x(t) = x0 + v0 t + a1 t² + a0 t³, with a0 = (2 (x0 - x1) + (v0 + v1) T) / T³ and
/// a1 = (3 (x1 - x0) - (2 v0 + v1) T) / T² (Sharida and Hashlamon, 10.1504/IJISTA.2021.121321, §6).
class CubicSegment {
 public:
  /// Stays at `position`.
  explicit CubicSegment(const RobotVector& position = {}) noexcept;
  /// `duration` is positive.
  CubicSegment(const RobotVector& x0, const RobotVector& v0, const RobotVector& x1,
               const RobotVector& v1, double duration) noexcept;

  [[nodiscard]] double duration() const noexcept { return duration_; }
  /// `t` seconds after the start. After the end it goes on at the end's velocity.
  [[nodiscard]] TrajectoryPoint at(double t) const noexcept;
  /// A speed over the limit is allowed up to that at the segment's ends, which are given.
  [[nodiscard]] bool within(const TrajectoryLimits& limits) const noexcept;

 private:
  RobotVector x0_, v0_, a1_, a0_, x1_, v1_;
  double duration_ = 0;
};

/// Leads to a goal that may move at any time, with no jump in position or velocity.
class CubicPlanner {
 public:
  /// No move is quicker than `min_duration`, so a goal that trembles is followed gently. Keep it
  /// at several times the period at which goals are given.
  explicit CubicPlanner(const TrajectoryLimits& limits, double min_duration = 0.05) noexcept;

  /// Forgets the plan, and stands at `position`. Call it first.
  void reset(Time now, const RobotVector& position) noexcept;

  /// Plans again from at(now), to stop at `goal`. A goal that is not finite is refused: the result
  /// is false and the old plan stays.
  bool move_to(Time now, const RobotVector& goal) noexcept;
  /// Likewise, to meet and go along with a goal that is at `goal` now and moves at `velocity`.
  bool move_to(Time now, const RobotVector& goal, const RobotVector& velocity) noexcept;

  [[nodiscard]] TrajectoryPoint at(Time time) const noexcept;
  [[nodiscard]] Time arrival() const noexcept { return start_ + from_seconds(segment_.duration()); }

 private:
  TrajectoryLimits limits_;
  double min_duration_;
  Time start_{};
  CubicSegment segment_;
};

}  // namespace parvis
