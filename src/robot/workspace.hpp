#pragma once

#include <optional>

#include "robot/geometry.hpp"
#include "robot/work_box.hpp"

namespace parvis {

/// Where a robot can put its platform's centre without being taken apart.
class Workspace {
 public:
  struct Reach {
    WorkBox extent;   ///< The least box about it.
    double size = 0;  ///< Its volume, or for a planar robot its area.
  };

  struct BoxSurvey {
    double within_reach = 0;  ///< As a share of the box.
    SingularityDistance min;  ///< Over that share.
  };

  /// A planar robot's platform is held at the turn `phi`.
  Workspace(const RobotGeometry& geometry, std::optional<JointRange> limits, double phi = 0);

  /// Nothing if `p_BT` is out of reach, nearer than `margin` to a joint limit, or beyond a
  /// parallel singularity.
  [[nodiscard]] std::optional<SingularityDistance> at(const Eigen::Vector3d& p_BT,
                                                      double margin = 0) const noexcept;

  /// About the largest cube, or square, that keeps well away from limits and singularities, in
  /// round numbers. Its size is 0 if there is no such place.
  [[nodiscard]] WorkBox fit_box(const std::optional<Eigen::Vector3d>& centre = {}) const;

  /// These two are sampled on a grid.
  [[nodiscard]] Reach reach() const;
  [[nodiscard]] BoxSurvey survey(const WorkBox& box) const;

 private:
  [[nodiscard]] bool is_comfortable(const WorkBox& box) const noexcept;

  std::shared_ptr<const Mechanism> mechanism_;
  std::optional<JointRange> limits_;
  double phi_;
  WorkBox bounds_;   // holds all of the reach
  double side_ = 0;  // has the sign of det Jx in the robot's own assembly
};

}  // namespace parvis
