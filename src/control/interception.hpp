#pragma once

#include <array>
#include <string_view>

#include "control/guard_options.hpp"
#include "control/robot_model.hpp"
#include "parvis/control/trajectory.hpp"

namespace parvis {

/// Where the platform would have to be to go along with something: x(t) = x + v t + a t² / 2, in
/// the robot's own Pose coordinates. A bin has v = a = 0, a belt a = 0, and a free fall a = g.
struct TargetMotion {
  Time time{};
  TrajectoryPoint point;  ///< At `time`.

  [[nodiscard]] TrajectoryPoint at(Time when) const noexcept;
};

/// The move of least jerk between two states: a quintic, so position, velocity and acceleration
/// are all continuous when one replaces another. After its end it goes on along the end's
/// TargetMotion.
class QuinticSegment {
 public:
  /// Is on `motion` from the start.
  explicit QuinticSegment(const TargetMotion& motion = {}) noexcept;
  /// From `from` at `start` onto `motion` at `arrival`, which is later.
  QuinticSegment(Time start, const TrajectoryPoint& from, const TargetMotion& motion,
                 Time arrival) noexcept;

  [[nodiscard]] TrajectoryPoint at(Time time) const noexcept;
  [[nodiscard]] Time arrival() const noexcept { return end_.time; }
  /// x + lead × ẋ, `t` seconds after the start and before the arrival.
  [[nodiscard]] RobotVector led_position(double t, double lead) const noexcept;

 private:
  Time start_{};
  std::array<RobotVector, 6> coefficients_;
  TargetMotion end_;
};

/// Why there is no interception.
enum class InterceptFailure : std::uint8_t {
  kNone,
  kOutOfReach,  ///< The target is never inside the workspace, or not for long enough.
  kTooFast,     ///< The joints cannot keep up with it, or not stop afterwards.
  kTooLate,     ///< It could be followed, but is gone before the robot can get there.
  kBadInput,    ///< Not finite, or of the wrong size.
};

/// "out_of_reach", "too_fast", and so on.
[[nodiscard]] std::string_view name_of(InterceptFailure decline);

/// When a meeting is of use, and what must be possible after it.
struct InterceptWindow {
  Time earliest{};
  Time latest{};  ///< The same as `earliest` asks for exactly that time.
  /// The last plan's arrival. It is tried on the way, with a little more effort allowed, so that a
  /// slight change of the target does not lose a plan that was at the limits.
  std::optional<Time> hint{};
  double follow = 0;  ///< For how long the robot must then be able to stay on the target.
};

struct Interception {
  InterceptFailure declined = InterceptFailure::kNone;
  QuinticSegment move;  ///< Meaningless if declined.

  explicit operator bool() const noexcept { return declined == InterceptFailure::kNone; }
};

/// Finds the earliest time at which a robot can be on a target's path, with its velocity and
/// acceleration.
///
/// A time fits if the QuinticSegment to it, the stretch that follows and a stop from there all keep
/// within the joints' range, speed and acceleration, inside the work box, and clear of
/// singularities. The times that fit need not be one interval, so it steps forward to the first,
/// and only then bisects; one much shorter than a sixth of the window may be missed. The number of
/// steps is capped, and nothing is allocated.
class InterceptionPlanner {
 public:
  /// `effort` is the share of the joints' speed and acceleration that a plan may use. The rest is
  /// left for the servo's corrections.
  explicit InterceptionPlanner(RobotModel model, double effort = 0.8,
                               const LimiterOptions& limits = {});

  /// `from` is the reference at `now`: the last plan's at(now), or at_rest(pose).
  [[nodiscard]] Interception plan(Time now, const TrajectoryPoint& from, const TargetMotion& motion,
                                  const InterceptWindow& window) const noexcept;

  /// Whether the platform may stand at `pose`.
  [[nodiscard]] bool reaches(const Pose& pose) const noexcept;
  /// Why it could not stay on `motion` for `seconds` and then stop, if it could not.
  [[nodiscard]] InterceptFailure can_follow(const TargetMotion& motion, Time from, double seconds,
                                            double effort) const noexcept;

 private:
  struct Posture {
    Joints q;
    Joints velocity;
  };

  [[nodiscard]] double outside_box(const Pose& pose) const noexcept;
  [[nodiscard]] std::optional<Joints> joints_at(const Pose& pose, double outside) const noexcept;
  [[nodiscard]] bool is_regular(const Joints& q, const Pose& pose) const noexcept;
  [[nodiscard]] std::optional<Posture> commanded(const TrajectoryPoint& point) const noexcept;
  [[nodiscard]] std::optional<std::pair<Time, Time>> passage(const TargetMotion& motion, Time from,
                                                             Time until) const noexcept;

  [[nodiscard]] bool can_make(const QuinticSegment& move, Time start, double effort) const noexcept;
  bool try_time(Time now, const TrajectoryPoint& from, const TargetMotion& motion,
                const InterceptWindow& window, Time time, Interception& best) const noexcept;

  RobotModel model_;
  double effort_;
  LimiterOptions limits_;
};

}  // namespace parvis
