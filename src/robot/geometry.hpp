#pragma once

#include <array>
#include <memory>
#include <variant>

#include "parvis/robot/delta.hpp"
#include "parvis/robot/planar_3rrr.hpp"

namespace parvis {

using RobotGeometry = std::variant<DeltaGeometry, Planar3RrrGeometry>;

/// Throws InputError as the mechanism's constructor does.
[[nodiscard]] std::shared_ptr<const Mechanism> make_mechanism(const RobotGeometry& geometry);

[[nodiscard]] inline bool is_planar(const Mechanism& mechanism) noexcept {
  return mechanism.axes().back() == Axis::kPhi;
}

/// Where one leg is, in the base frame: a motor turns a crank, and a rod joins it to the platform.
struct LegPoints {
  Eigen::Vector3d motor;
  Eigen::Vector3d axis;  ///< Of the motor: a unit vector, right-handed with the joint angle.
  Eigen::Vector3d elbow;
  Eigen::Vector3d wrist;  ///< The rod's joint on the platform.
};

[[nodiscard]] std::array<LegPoints, 3> leg_points(const RobotGeometry& geometry, const Joints& q,
                                                  const Pose& pose) noexcept;

}  // namespace parvis
