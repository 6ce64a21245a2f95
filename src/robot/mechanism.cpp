#include "parvis/robot/mechanism.hpp"

#include <Eigen/LU>

namespace parvis {

Joints Jacobians::joint_velocity(const Pose& pose_velocity) const noexcept {
  return Jx.lazyProduct(pose_velocity).cwiseQuotient(Jq.diagonal());
}

Pose Jacobians::pose_velocity(const Joints& joint_velocity) const noexcept {
  const Joints rod_speeds = Jq.diagonal().cwiseProduct(joint_velocity);
  // The closed form takes a fifth of the time, and a tick asks a dozen times.
  if (Jx.rows() == 3) return Eigen::Matrix3d(Jx).inverse() * Eigen::Vector3d(rod_speeds);
  return Jx.partialPivLu().solve(rod_speeds);
}

Eigen::Vector3d Mechanism::position_of(const Pose& pose) const noexcept {
  Eigen::Vector3d p_BT = Eigen::Vector3d::Zero();
  for (int i = 0; const Axis axis : axes()) {
    if (axis != Axis::kPhi) p_BT[static_cast<int>(axis)] = pose[i];
    ++i;
  }
  return p_BT;
}

Pose Mechanism::pose_at(const Eigen::Vector3d& p_BT) const noexcept {
  Pose pose(joint_count());
  for (int i = 0; const Axis axis : axes()) {
    pose[i++] = axis == Axis::kPhi ? 0 : p_BT[static_cast<int>(axis)];
  }
  return pose;
}

}  // namespace parvis
