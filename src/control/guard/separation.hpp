#pragma once

#include <span>
#include <vector>

#include "control/guard/stop_profile.hpp"

namespace parvis {

/// Keeps the robots of a cell apart.
///
/// It accepts a set of velocities only if all robots, braking fully from them, would keep their
/// clearance on the whole way; so braking is always still safe at the next tick. Two robots that
/// are already too close may move wherever that gets no worse.
class Separation {
 public:
  /// One robot's choice in this tick.
  struct Move {
    const RobotState* state = nullptr;  ///< Null if unknown, and then no robot may move.
    const StopProfile* wanted = nullptr;
    const StopProfile* braked = nullptr;
    double lead = 0;       ///< See StoppingPath.
    bool refused = false;  ///< The answer: it must brake.
  };

  /// With several robots, each needs its `body`.
  Separation(std::vector<RobotModel> robots, double clearance);

  void check(std::span<Move> moves) const noexcept;

  /// The least distance between the surfaces of two robots, whose joints and poses are given.
  [[nodiscard]] double gap(int a, const Joints& q_a, const Pose& pose_a, int b, const Joints& q_b,
                           const Pose& pose_b) const noexcept;

 private:
  [[nodiscard]] bool stay_apart(int a, int b, std::span<const Move> moves) const noexcept;

  std::vector<RobotModel> robots_;
  double clearance_;
};

}  // namespace parvis
