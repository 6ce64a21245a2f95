#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "sim/motion.hpp"
#include "sim/sim_body.hpp"

namespace parvis {

/// Something that crosses the scene in a straight line.
struct Passer {
  std::vector<SimShape> shapes;  ///< Where they are at `time`, from the start of the motion.
  double time = 0;
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  double half_stay = 0;  ///< It is there for this long before and after.
};

/// All that the cameras can see, but for the backdrop.
struct Scene {
  std::vector<Prop> props;
  std::vector<std::unique_ptr<Print>> prints;  ///< Those that the props point to.

  /// Relative to the goal. It comes in with the motion, and is taken out `target_stays` later.
  std::optional<SimShape> target;
  double target_stays = std::numeric_limits<double>::infinity();
  /// Comes in with the target, lies still, and gives the goal once the target is gone.
  std::optional<SimShape> second_target;
  std::optional<Eigen::Vector3d> second_goal;
  /// A box: while the goal is in it, a cover hides the whole target.
  std::optional<SimShape> covered_goals;
  std::vector<Passer> passers;
};

/// The axes (right, down, ahead) of an upright view along the unit vector `ahead`: +z is up in it,
/// or +y if it is within 30° of looking straight up or down.
[[nodiscard]] Eigen::Matrix3d upright_view(const Eigen::Vector3d& ahead);

[[nodiscard]] Scene build_scene(const Rig& rig, std::span<const SimBody> robots,
                                const std::optional<GoalMotion>& motion, Rng rng);

}  // namespace parvis
