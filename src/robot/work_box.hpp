#pragma once

#include "parvis/robot/vectors.hpp"

namespace parvis {

/// The min and max reading of each joint, in radians.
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

}  // namespace parvis
