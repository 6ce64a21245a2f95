#pragma once

#include "parvis/core/fixed_vector.hpp"
#include "parvis/robot/geometry.hpp"
#include "robot/axes.hpp"

namespace parvis {

/// The same robot without its wrist, if it has one.
[[nodiscard]] RobotGeometry legs_of(const RobotGeometry& geometry);

/// Whether the platform stays in the plane z = 0.
[[nodiscard]] bool is_planar(const RobotGeometry& geometry) noexcept;

/// Where one leg is, in the base frame: a motor turns a crank, and a rod joins it to the platform.
struct LegPoints {
  Eigen::Vector3d motor;
  Eigen::Vector3d axis;  ///< Of the motor: a unit vector, right-handed with the joint angle.
  Eigen::Vector3d elbow;
  Eigen::Vector3d wrist;  ///< The rod's joint on the platform.
};

inline constexpr int kMaxLegs = 3;

/// The legs' rows and columns of a Jacobian, filled up with the identity. A further joint, such as
/// a wrist, moves its own axis alone.
[[nodiscard]] inline Eigen::Matrix3d legs_block(const RobotMatrix& J) noexcept {
  const Eigen::Index size = std::min<Eigen::Index>(J.rows(), kMaxLegs);
  Eigen::Matrix3d block = Eigen::Matrix3d::Identity();
  for (Eigen::Index column = 0; column < size; ++column) {
    for (Eigen::Index row = 0; row < size; ++row) block(row, column) = J(row, column);
  }
  return block;
}

/// Leg i is moved by joint i.
[[nodiscard]] FixedVector<LegPoints, kMaxLegs> leg_points(const RobotGeometry& geometry,
                                                          const Joints& q,
                                                          const Pose& pose) noexcept;

}  // namespace parvis
