#include "parvis/robot/delta.hpp"

#include <fmt/core.h>

#include <Eigen/Geometry>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "robot/angles.hpp"
#include "robot/branches.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

void check_arms(const DeltaGeometry& geometry) {
  for (int i = 0; i < 3; ++i) {
    const DeltaArm& arm = geometry.arms[i];
    const bool finite = std::isfinite(arm.base_radius + arm.platform_radius + arm.upper_arm +
                                      arm.forearm + arm.azimuth + arm.joint_zero);
    if (!finite || arm.upper_arm <= 0 || arm.forearm <= 0 || arm.base_radius < 0 ||
        arm.platform_radius < 0) {
      throw InputError(
          fmt::format("arm {} needs finite dimensions, lengths above 0 and radii of 0 or more; "
                      "found upper arm {:g}, forearm {:g}, radii {:g} and {:g} mm",
                      i + 1, arm.upper_arm / kMm, arm.forearm / kMm, arm.base_radius / kMm,
                      arm.platform_radius / kMm));
    }
    const int next = (i + 1) % 3;
    if (std::abs(wrap_angle(arm.azimuth - geometry.arms[next].azimuth)) < 1 * kDeg) {
      throw InputError(
          fmt::format("arms {} and {} have the same azimuth, {:g}°; the usual ones "
                      "are 0, 120 and 240°",
                      i + 1, next + 1, arm.azimuth / kDeg));
    }
  }
}

}  // namespace

DeltaGeometry DeltaGeometry::symmetric(const DeltaArm& arm) noexcept {
  DeltaGeometry geometry{{arm, arm, arm}};
  for (int i = 0; i < 3; ++i) geometry.arms[i].azimuth += i * 120 * kDeg;
  return geometry;
}

Delta::Delta(const DeltaGeometry& geometry) : geometry_(geometry) {
  check_arms(geometry);
  for (int i = 0; i < 3; ++i) {
    outward_[i] = {std::cos(geometry.arms[i].azimuth), std::sin(geometry.arms[i].azimuth), 0};
  }
  for (int degrees = -180; degrees < 180; ++degrees) {
    if (meet(Joints::Constant(3, degrees * kDeg))) return;
  }
  const DeltaArm& arm = geometry.arms[0];
  throw InputError(fmt::format(
      "the arms cannot meet at any joint angle: upper arms of {:g} mm and forearms of {:g}, {:g} "
      "and {:g} mm do not bridge a base radius of {:g} mm and a platform radius of {:g} mm",
      arm.upper_arm / kMm, arm.forearm / kMm, geometry.arms[1].forearm / kMm,
      geometry.arms[2].forearm / kMm, arm.base_radius / kMm, arm.platform_radius / kMm));
}

Delta::Elbow Delta::elbow(int arm, double q) const noexcept {
  const DeltaArm& a = geometry_.arms[arm];
  const double out = a.upper_arm * std::cos(q + a.joint_zero);
  const double down = a.upper_arm * std::sin(q + a.joint_zero);
  return {(a.base_radius - a.platform_radius + out) * outward_[arm] - down * Vector3d::UnitZ(),
          -down * outward_[arm] - out * Vector3d::UnitZ()};
}

// With d from the motor to the rod's lower end, |d - L (cos θ, -sin θ)| = l becomes
// d_out cos θ - d_z sin θ = (|d|² + L² - l²) / 2L.
std::optional<std::array<double, 2>> Delta::arm_angles(int arm, const Pose& p_BT) const noexcept {
  if (p_BT.size() != 3) return std::nullopt;
  const DeltaArm& a = geometry_.arms[arm];
  const Vector3d d = p_BT.head<3>() - (a.base_radius - a.platform_radius) * outward_[arm];
  const double out = d.dot(outward_[arm]);
  const double right_side =
      (d.squaredNorm() + a.upper_arm * a.upper_arm - a.forearm * a.forearm) / (2 * a.upper_arm);
  const auto spread = angle_of_cosine(right_side / std::hypot(out, d.z()));
  if (!spread) return std::nullopt;
  const double middle = std::atan2(-d.z(), out) - a.joint_zero;
  return std::array{wrap_angle(middle - *spread), wrap_angle(middle + *spread)};
}

// Three spheres, solved in a frame made of their centres. Eliminating x and y instead, as is
// usual, divides by zero when the elbows are level.
std::optional<std::array<Vector3d, 2>> Delta::meet(const Joints& q) const noexcept {
  if (q.size() != 3) return std::nullopt;
  const Vector3d origin = elbow(0, q[0]).centre;
  const Vector3d a = elbow(1, q[1]).centre - origin;
  const Vector3d b = elbow(2, q[2]).centre - origin;
  const Vector3d normal = a.cross(b);
  const auto rod_squared = [&](int i) { return std::pow(geometry_.arms[i].forearm, 2); };

  // The foot f of the solutions in the centres' plane has f·a = along_a and f·b = along_b.
  const double along_a = (rod_squared(0) - rod_squared(1) + a.squaredNorm()) / 2;
  const double along_b = (rod_squared(0) - rod_squared(2) + b.squaredNorm()) / 2;
  const Vector3d foot = (along_a * b - along_b * a).cross(normal) / normal.squaredNorm();
  const double height_squared = rod_squared(0) - foot.squaredNorm();
  if (!(height_squared >= 0)) return std::nullopt;

  const Vector3d up = std::copysign(std::sqrt(height_squared), normal.z()) * normal.normalized();
  return std::array<Vector3d, 2>{origin + foot - up, origin + foot + up};
}

std::optional<Joints> Delta::inverse(const Pose& p_BT) const noexcept {
  return own_branch(3, [&](int arm) { return arm_angles(arm, p_BT); });
}

std::optional<Pose> Delta::forward(const Joints& q) const noexcept {
  const auto points = meet(q);
  if (!points) return std::nullopt;
  return Pose(points->front());
}

std::optional<Pose> Delta::forward_near(const Joints& q, const Pose& near) const noexcept {
  const auto points = meet(q);
  if (!points) return std::nullopt;
  const auto& [lower, upper] = *points;
  const Vector3d from = near.head<3>();
  return Pose((upper - from).squaredNorm() < (lower - from).squaredNorm() ? upper : lower);
}

std::vector<Joints> Delta::all_inverse(const Pose& p_BT) const {
  return all_branches(3, [&](int arm) { return arm_angles(arm, p_BT); });
}

std::vector<Pose> Delta::all_forward(const Joints& q) const {
  const auto points = meet(q);
  if (!points) return {};
  if (points->front() == points->back()) return {points->front()};
  return {points->front(), points->back()};
}

// Differentiating the rod's length gives n_i · ṗ = (n_i · dc_i/dq_i) q̇_i, n_i along the rod.
Jacobians Delta::jacobians(const Joints& q, const Pose& p_BT) const noexcept {
  Jacobians result{RobotMatrix(3, 3), RobotMatrix::Zero(3, 3)};
  for (int i = 0; i < 3; ++i) {
    const Elbow e = elbow(i, q[i]);
    const Vector3d rod = (p_BT.head<3>() - e.centre) / geometry_.arms[i].forearm;
    result.Jx.row(i) = rod;
    result.Jq(i, i) = rod.dot(e.derivative);
  }
  return result;
}

SingularityDistance Delta::singularity_distance(const Joints& q, const Pose& p_BT) const noexcept {
  const Jacobians J = jacobians(q, p_BT);
  double serial = 1;
  for (int i = 0; i < 3; ++i) {
    serial = std::min(serial, std::abs(J.Jq(i, i)) / geometry_.arms[i].upper_arm);
  }
  return {serial, std::abs(Eigen::Matrix3d(J.Jx).determinant())};
}

}  // namespace parvis
