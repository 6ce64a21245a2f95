#include "parvis/robot/dynamics.hpp"

#include <Eigen/Geometry>

#include "robot/geometry.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

// The turn about z in a pose, or in one of its derivatives.
Vector3d spin_of(const Mechanism& mechanism, const Pose& pose) {
  const Pose turn_alone = pose - mechanism.pose_at(mechanism.position_of(pose));
  return {0, 0, turn_alone.sum()};
}

// A force and a moment about the platform's origin, as one value for each axis of the pose.
RobotVector generalised(const Mechanism& mechanism, const Vector3d& force, const Vector3d& moment) {
  RobotVector result = RobotVector::Zero(std::max(mechanism.joint_count(), kMaxLegs));
  for (int i = 0; const Axis axis : mechanism.axes()) {
    result[i++] = axis == Axis::kPhi ? moment.z() : force[static_cast<int>(axis)];
  }
  return result;
}

double friction(const MassModel& masses, double speed) {
  constexpr double kAtRest = 1e-9;  // rad/s: rounding must not choose a direction
  const double dry = std::abs(speed) > kAtRest ? std::copysign(masses.dry_friction, speed) : 0;
  return masses.viscous_friction * speed + dry;
}

}  // namespace

Dynamics::Dynamics(const RobotGeometry& geometry, MassModel masses)
    : geometry_(geometry), masses_(std::move(masses)), mechanism_(make_mechanism(geometry)) {}

std::optional<JointEffort> Dynamics::inverse(const Pose& pose, const Pose& velocity,
                                             const Pose& acceleration) const noexcept {
  const Mechanism& robot = *mechanism_;
  const auto q = robot.inverse(pose);
  if (!q) return std::nullopt;
  const Jacobians J = robot.jacobians(*q, pose);
  const int joints = robot.joint_count();
  JointEffort effort{*q, J.joint_velocity(velocity), Joints(joints), Joints(joints)};

  const MassModel& m = masses_;
  const Vector3d omega = spin_of(robot, velocity);
  const Vector3d alpha = spin_of(robot, acceleration);
  const Vector3d a_platform = robot.position_of(acceleration);
  Vector3d force = (m.platform + m.payload) * (a_platform - m.gravity);
  Vector3d moment = m.platform_inertia * alpha;

  for (int i = 0; const LegPoints& leg : leg_points(geometry_, *q, pose)) {
    const double speed = effort.velocity[i];
    const Vector3d crank = leg.elbow - leg.motor;
    const Vector3d swing = leg.axis.cross(crank);  // d elbow / dq
    const Vector3d arm = leg.wrist - robot.position_of(pose);
    const Vector3d rod = leg.wrist - leg.elbow;
    const Vector3d rod_rate = robot.position_of(velocity) + omega.cross(arm) - speed * swing;
    const Vector3d a_wrist = a_platform + alpha.cross(arm) + omega.cross(omega.cross(arm));
    const Vector3d centripetal = -speed * speed * crank;

    // The rod keeps its length: rod · rod'' + |rod'|² = 0.
    effort.acceleration[i] =
        (rod.dot(a_wrist - centripetal) + rod_rate.squaredNorm()) / rod.dot(swing);
    const Vector3d a_elbow = centripetal + effort.acceleration[i] * swing;

    // The crank is a rod too, with one end at rest.
    const Vector3d at_elbow =
        (m.crank + m.rod) * (a_elbow / 3 - m.gravity / 2) + m.rod * a_wrist / 6;
    const Vector3d at_wrist = m.rod * (a_wrist / 3 + a_elbow / 6 - m.gravity / 2);
    effort.torque[i] =
        m.rotor_inertia * effort.acceleration[i] + swing.dot(at_elbow) + friction(m, speed);
    force += at_wrist;
    moment += arm.cross(at_wrist);
    ++i;
  }

  const RobotVector load = generalised(robot, force, moment);
  const Vector3d rod_forces =
      Eigen::Matrix3d(legs_block(J.Jx).transpose()).inverse() * Vector3d(load.head<kMaxLegs>());
  for (int i = 0; i < joints; ++i) {
    if (i < kMaxLegs) {
      effort.torque[i] += J.Jq(i, i) * rod_forces[i];
      continue;
    }
    const double ratio = J.Jx(i, i) / J.Jq(i, i);
    effort.acceleration[i] = ratio * acceleration[i];
    effort.torque[i] = m.rotor_inertia * effort.acceleration[i] + friction(m, effort.velocity[i]) +
                       load[i] / ratio;
  }
  if (!effort.torque.allFinite()) return std::nullopt;
  return effort;
}

}  // namespace parvis
