#pragma once

#include "control/robot_model.hpp"

namespace parvis {

struct LimiterOptions {
  double overtravel = 0.015;      ///< How far the tool may leave the work box.
  double min_singularity = 0.08;  ///< See SingularityDistance.
};

/// The Guard's geometry: turns a wanted joint velocity into one that is safe.
///
/// It scales all speeds by one factor and their change by another, so that the path holds. It
/// accepts a velocity only if full braking from it, along the same line, ends inside every limit;
/// so braking is always still possible at the next tick. A robot that is already past a limit may
/// move wherever that limit gets no worse.
class MotionLimiter {
 public:
  struct Limited {
    Joints velocity;
    Reason reason = Reason::kNone;
  };

  MotionLimiter(RobotModel model, const LimiterOptions& options);

  /// `pace`, at most 1, scales the speed limit. `previous` is the last tick's velocity.
  [[nodiscard]] Limited limit(const Joints& wanted, const Joints& previous, const RobotState& state,
                              double pace) const noexcept;
  /// One tick of full braking.
  [[nodiscard]] Joints brake(const Joints& previous) const noexcept;

 private:
  /// The room left to each limit: negative beyond it.
  struct Margins {
    Joints joints;
    double box = 0;
    double serial = 0;
    double parallel = 0;
  };

  [[nodiscard]] Margins margins(const Joints& q, const Pose& pose) const noexcept;
  /// The limit that a stop from `velocity` would cross, if any.
  [[nodiscard]] Reason obstacle(const Joints& velocity, const RobotState& state,
                                const Margins& now) const noexcept;

  RobotModel model_;
  LimiterOptions options_;
};

/// How many times `value` exceeds `limit`, in the worst joint.
[[nodiscard]] inline double excess(const Joints& value, const Joints& limit) noexcept {
  return value.cwiseAbs().cwiseQuotient(limit).maxCoeff();
}

}  // namespace parvis
