#include <cmath>

#include "robot/mechanism_type.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr std::array k3RrrAxes{Axis::kX, Axis::kY, Axis::kPhi};

const std::array<Planar3RrrLeg, 3>& planar_legs(const RobotGeometry& geometry) {
  return std::get<Planar3RrrGeometry>(geometry).legs;
}

RobotGeometry read_3rrr(GeometryKeys& keys) {
  const auto base = keys.points("base_mm");
  const auto platform = keys.points("platform_mm");
  const auto proximal = keys.lengths("proximal_mm");
  const auto distal = keys.lengths("distal_mm");
  keys.check_units();
  const auto elbows = keys.choices("elbows", {"left", "right"});
  const auto zero = keys.angles("joint_zero_deg");

  Planar3RrrGeometry geometry;
  for (std::size_t i = 0; i < geometry.legs.size(); ++i) {
    const ElbowSide side = elbows[i] == "left" ? ElbowSide::kLeft : ElbowSide::kRight;
    geometry.legs[i] = {base[i], platform[i], proximal[i], distal[i], side, zero[i]};
  }
  return geometry;
}

std::shared_ptr<const Mechanism> make_3rrr(const RobotGeometry& geometry) {
  return std::make_shared<Planar3Rrr>(std::get<Planar3RrrGeometry>(geometry));
}

LegPoints leg_of_3rrr(const RobotGeometry& geometry, int i, double q, const Pose& pose) {
  const Planar3RrrLeg& leg = planar_legs(geometry)[i];
  const double angle = q + leg.joint_zero;
  const Vector3d motor(leg.base.x(), leg.base.y(), 0);
  const Vector3d along(std::cos(pose[2]), std::sin(pose[2]), 0);
  const Vector3d across(-along.y(), along.x(), 0);
  return {motor, Vector3d::UnitZ(),
          motor + leg.proximal * Vector3d(std::cos(angle), std::sin(angle), 0),
          Vector3d(pose[0], pose[1], 0) + leg.platform.x() * along + leg.platform.y() * across};
}

// Each leg keeps the platform's origin in a disc. The box is centred on home, so that a grid in it
// has a point there.
WorkBox bounds_of_3rrr(const RobotGeometry& geometry) {
  Eigen::Vector2d home = Eigen::Vector2d::Zero();
  double half = 0;
  for (const Planar3RrrLeg& leg : planar_legs(geometry)) {
    home += (leg.base - leg.platform) / 3;
    half = std::max(half, leg.proximal + leg.distal + 2 * leg.platform.norm());
  }
  return {{home.x(), home.y(), 0}, {2 * half, 2 * half, 0}};
}

double leg_length_of_3rrr(const RobotGeometry& geometry) {
  return planar_legs(geometry)[0].proximal + planar_legs(geometry)[0].distal;
}

Dimensions dimensions_of_3rrr(RobotGeometry& geometry) {
  auto& legs = std::get<Planar3RrrGeometry>(geometry).legs;
  Dimensions all;
  all.add("base_mm", legs, &Planar3RrrLeg::base);
  all.add("platform_mm", legs, &Planar3RrrLeg::platform);
  all.add("proximal_mm", legs, &Planar3RrrLeg::proximal);
  all.add("distal_mm", legs, &Planar3RrrLeg::distal);
  all.add("joint_zero_deg", legs, &Planar3RrrLeg::joint_zero);
  return all;
}

KeyValues assembly_of_3rrr(const RobotGeometry& geometry) {
  std::string sides;
  for (const Planar3RrrLeg& leg : planar_legs(geometry)) {
    sides += sides.empty() ? "[" : ", ";
    sides += leg.elbow == ElbowSide::kLeft ? "\"left\"" : "\"right\"";
  }
  return {{"elbows", sides + "]"}};
}

// -36° and 324° are one posture. The limits tell which of them a servo reads.
void unwrap_3rrr(RobotGeometry& geometry, const JointRange& limits) {
  auto& own = std::get<Planar3RrrGeometry>(geometry);
  const Planar3Rrr robot(own);
  const auto home = robot.inverse(robot.home());
  if (!home) return;
  for (int i = 0; Planar3RrrLeg & leg : own.legs) {
    const double off_centre = (*home)[i] - (limits.lower[i] + limits.upper[i]) / 2;
    leg.joint_zero += 360 * kDeg * std::round(off_centre / (360 * kDeg));
    ++i;
  }
}

}  // namespace

extern constinit const MechanismType kPlanar3RrrType{
    .name = "planar-3rrr",
    .axes = k3RrrAxes,
    .leg_count = 3,
    .crank = {"proximal_kg", 0.1},
    .rod = {"distal_kg", 0.1},
    .default_platform_kg = 0.15,
    .read = read_3rrr,
    .make = make_3rrr,
    .leg = leg_of_3rrr,
    .bounds = bounds_of_3rrr,
    .leg_length = leg_length_of_3rrr,
    .dimensions = dimensions_of_3rrr,
    .assembly_keys = assembly_of_3rrr,
    .unwrap_joints = unwrap_3rrr,
};

std::span<const Axis> Planar3Rrr::axes() const noexcept { return k3RrrAxes; }

}  // namespace parvis
