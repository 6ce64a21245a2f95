#pragma once

#include <memory>
#include <optional>

#include "parvis/robot/geometry.hpp"

namespace parvis {

/// What the motors work against, in SI units. Each link is a thin, uniform rod from joint to
/// joint. The platform and its payload have their centre of mass at the platform's origin.
struct MassModel {
  double crank = 0;  ///< Each upper arm, or proximal link.
  double rod = 0;    ///< Each forearm (a pair of rods together), or distal link.
  double platform = 0;
  double payload = 0;
  double platform_inertia = 0;  ///< About z, with the payload's. A Delta's platform never turns.
  double rotor_inertia = 0;     ///< Of each motor and its gears, as felt at the joint.
  double viscous_friction = 0;  ///< N·m·s/rad at each motor.
  double dry_friction = 0;      ///< N·m at each motor, against its motion; none at rest.
  Eigen::Vector3d gravity{0, 0, -9.81};  ///< In the base frame.
};

/// What the motors do at one instant.
struct JointEffort {
  Joints position;
  Joints velocity;
  Joints acceleration;
  Joints torque;  ///< Positive in the direction of a growing joint angle.
};

/// Inverse dynamics by virtual work, which holds at rest too:
///
///     τ = τ_cranks + Jq Jx⁻ᵀ w
///
/// τ_cranks drives each rotor, crank and elbow, and w is the force on the platform that drives it
/// and the rods' far ends. A uniform rod whose ends accelerate by a and b needs m (a/3 + b/6 - g/2)
/// at the first and likewise at the second. That is exact, where lumping half its mass is not.
class Dynamics {
 public:
  Dynamics(const RobotGeometry& geometry, MassModel masses);

  /// For a motion of the platform. Nothing if `pose` is out of reach or singular. Never allocates.
  [[nodiscard]] std::optional<JointEffort> inverse(const Pose& pose, const Pose& velocity,
                                                   const Pose& acceleration) const noexcept;

 private:
  RobotGeometry geometry_;
  MassModel masses_;
  std::shared_ptr<const Mechanism> mechanism_;
};

}  // namespace parvis
