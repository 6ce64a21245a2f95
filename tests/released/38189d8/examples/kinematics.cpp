// Kinematics alone. It links parvis::robot, which needs only Eigen and fmt.

#include <iostream>
#include <parvis/core/units.hpp>
#include <parvis/robot/delta.hpp>

int main() {
  using parvis::kDeg, parvis::kMm;
  const parvis::Delta robot(parvis::DeltaGeometry::symmetric({.base_radius = 150 * kMm,
                                                              .platform_radius = 50 * kMm,
                                                              .upper_arm = 200 * kMm,
                                                              .forearm = 400 * kMm}));

  const parvis::Pose p_BT = Eigen::Vector3d(40, -30, -380) * kMm;
  const auto q = robot.inverse(p_BT);
  if (!q) {
    std::cerr << "out of reach\n";
    return 1;
  }
  std::cout << "joints (deg): " << q->transpose() / kDeg << '\n';

  const parvis::Pose rising = Eigen::Vector3d(0, 0, 100) * kMm;
  std::cout << "to rise at 100 mm/s (deg/s): "
            << robot.jacobians(*q, p_BT).joint_velocity(rising).transpose() / kDeg << '\n';

  std::cout << "and back (mm): " << robot.forward(*q).value().transpose() / kMm << '\n';
}
