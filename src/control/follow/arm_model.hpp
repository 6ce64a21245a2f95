#pragma once

#include <memory>

#include "parvis/robot/mechanism.hpp"

namespace parvis {

/// The robot as the cameras have found it. With q an encoder's reading, its crank is at
///
///     q - backlash × s + compliance × ∂z/∂q,
///
/// where s is 1 after q has risen through the gap, and -1 after it has fallen.
struct ArmModel {
  std::shared_ptr<const Mechanism> mechanism;  ///< Null for the cell's own.
  double backlash = 0;                         ///< Half the gap, in radians.
  double compliance = 0;                       ///< Weight over stiffness, in rad²/m.
};

using PositionJacobian = Eigen::Matrix<double, 3, Eigen::Dynamic, Eigen::ColMajor, 3, kMaxJoints>;

/// The derivative of the platform's centre by the joints.
[[nodiscard]] inline PositionJacobian position_jacobian(const Mechanism& mechanism,
                                                        const Jacobians& J) noexcept {
  const Eigen::Index count = J.Jq.rows();
  PositionJacobian result(3, count);
  for (int i = 0; i < count; ++i) {
    result.col(i) = mechanism.position_of(J.pose_velocity(Joints::Unit(count, i)));
  }
  if (!result.allFinite()) result.setZero();
  return result;
}

}  // namespace parvis
