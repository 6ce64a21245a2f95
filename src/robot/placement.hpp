#pragma once

#include <Eigen/Core>

namespace parvis {

/// X_WB: where a robot's base B stands in the cell W. For a cell's only robot the two are the same.
struct Placement {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d position = Eigen::Vector3d::Zero();

  [[nodiscard]] Eigen::Vector3d to_cell(const Eigen::Vector3d& p_B) const noexcept {
    return rotation * p_B + position;
  }
  [[nodiscard]] Eigen::Vector3d to_base(const Eigen::Vector3d& p_W) const noexcept {
    return rotation.transpose() * (p_W - position);
  }
};

}  // namespace parvis
