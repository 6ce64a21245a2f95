#pragma once

#include <array>

#include "control/robot_model.hpp"

namespace parvis {

/// The state of the command. Without a jerk limit its acceleration may jump, and is kept at 0.
struct CommandedMotion {
  Joints velocity;
  Joints acceleration;
};

/// The quickest stop from a motion, within the acceleration and jerk limits.
///
/// Each joint ramps its braking up, holds it, and ramps it down. Its limits are scaled by its share
/// of the motion, so that all stop together and a straight move stays on its line.
class StopProfile {
 public:
  StopProfile(const CommandedMotion& from, const RobotModel& robot) noexcept;

  /// Drops the first `seconds`. Once all are dropped, the motion is exactly 0.
  void advance(double seconds) noexcept;

  /// At its start.
  [[nodiscard]] const CommandedMotion& motion() const noexcept { return motion_; }
  [[nodiscard]] double duration() const noexcept { return duration_; }
  /// A joint that is still speeding up gains some more before it brakes.
  [[nodiscard]] Joints peak_speed() const noexcept {
    return motion_.velocity.cwiseAbs().cwiseMax(coasting_.cwiseAbs());
  }
  /// The velocity once the acceleration has been ramped down. Not kept up by `advance`.
  [[nodiscard]] const Joints& coasting() const noexcept { return coasting_; }
  [[nodiscard]] Joints travel(double t) const noexcept;
  /// The furthest that each joint travels to either side, if it brakes up to `lead` seconds late.
  [[nodiscard]] JointRange extent(double lead) const noexcept;
  /// How far joints with a first-order `lag` are behind the command at `t`, given that at 0.
  [[nodiscard]] Joints trail(double t, double lag, Joints at_start) const noexcept;

 private:
  struct Phase {
    double duration = 0;
    double acceleration = 0;  // at its start
    double jerk = 0;

    [[nodiscard]] double gain(double t) const noexcept { return t * (acceleration + t * jerk / 2); }
  };
  using Phases = std::array<Phase, 3>;

  [[nodiscard]] static Phases plan(double velocity, double acceleration, double max_acceleration,
                                   double max_jerk) noexcept;

  CommandedMotion motion_;
  Joints coasting_;
  std::array<Phases, kMaxJoints> phases_{};
  double duration_ = 0;
  bool smooth_;
};

/// A robot's way to a stop, if it keeps its velocity for `lead` seconds and then follows `stop`.
struct StoppingPath {
  const RobotState& state;
  const StopProfile& stop;
  double lead = 0;

  /// Of the command.
  [[nodiscard]] double duration() const noexcept { return lead + stop.duration(); }

  /// The joints start from their readings, and their lag cuts the command's corners.
  [[nodiscard]] Joints joints_at(double t) const noexcept;

  [[nodiscard]] Joints travel(double t) const noexcept;
};

/// When about the share `left` of a stop's way is still to go. That distance goes as the square of
/// the braking time left, and a lag's as exp(-t / lag).
[[nodiscard]] double time_with_way_left(double left, double duration, double lag) noexcept;

}  // namespace parvis
