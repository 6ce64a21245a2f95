#pragma once

#include <optional>

#include "robot/geometry.hpp"

namespace parvis {

/// The least and greatest reading of each joint, in radians.
struct JointRange {
  Joints lower;
  Joints upper;

  [[nodiscard]] bool contains(const Joints& q, double margin = 0) const noexcept {
    return (q - lower).minCoeff() >= margin && (upper - q).minCoeff() >= margin;
  }
};

/// A box along the base frame's axes. For a planar robot, z and its height are 0.
struct WorkBox {
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  Eigen::Vector3d size = Eigen::Vector3d::Zero();

  /// Each coordinate of `fraction` runs from -1 at one face to 1 at the other.
  [[nodiscard]] Eigen::Vector3d at(const Eigen::Vector3d& fraction) const noexcept {
    return centre + fraction.cwiseProduct(size) / 2;
  }
  /// How far `point` lies beyond the face that it is furthest beyond; negative inside.
  [[nodiscard]] double outside(const Eigen::Vector3d& point) const noexcept {
    return ((point - centre).cwiseAbs() - size / 2).maxCoeff();
  }
};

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
