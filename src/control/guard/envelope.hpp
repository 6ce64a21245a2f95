#pragma once

#include "control/guard/stop_profile.hpp"
#include "control/guard_options.hpp"

namespace parvis {

/// Where a robot may be: within its joint limits and its work box, and clear of singularities.
///
/// A robot that is already past a limit may move wherever that limit gets no worse.
class Envelope {
 public:
  /// The room left to each limit: negative beyond it.
  struct Margins {
    Joints joints;
    double box = 0;
    double serial = 0;  ///< Negative also on the far side of the singularity; likewise the next.
    double parallel = 0;
  };

  /// On its way in from outside, a robot may have to straighten a leg, and so dip a little further.
  struct Limits {
    bool serial = true;
    bool box = true;
  };

  Envelope(RobotModel model, const LimiterOptions& options);

  /// Notes which side of the parallel singularities the robot is on. Call before the rest.
  void start(const RobotState& state) noexcept;

  [[nodiscard]] Margins margins(const Joints& q, const Pose& pose) const noexcept;
  /// The limits that a robot on its way in must keep: the work box, once it is in there.
  [[nodiscard]] Limits limits_coming_in(const RobotState& state) const noexcept;
  /// Whether the joints are past a limit by more than a drive's usual error.
  [[nodiscard]] bool clearly_outside(const RobotState& state) const noexcept;
  /// The limit that the command or the joints would cross on `path`, if any.
  [[nodiscard]] Reason obstacle(const StoppingPath& path, Limits limits) const noexcept;

  /// The joints at the work box's centre; nothing if that is out of reach.
  [[nodiscard]] const std::optional<Joints>& home() const noexcept { return home_; }
  [[nodiscard]] const RobotModel& model() const noexcept { return model_; }

 private:
  /// `at(left)` gives the joints with the share `left` of `length` radians still to go.
  template <typename Way>
  [[nodiscard]] Reason obstacle_on(Way at, double length, const Pose& near,
                                   Limits limits) const noexcept;

  RobotModel model_;
  LimiterOptions options_;
  std::optional<Joints> home_;
  Joints elbow_sides_;  // the signs of Jq's diagonal with the elbows out; 0 if not known
  double side_ = 0;     // the sign of det Jx
};

}  // namespace parvis
