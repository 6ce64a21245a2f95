#include <cmath>

#include "robot/mechanism_type.hpp"
#include "robot/wrist_delta.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr std::array kDeltaAxes{Axis::kX, Axis::kY, Axis::kZ};

// With a wrist or without.
template <typename Geometry>
auto& delta_legs(Geometry& geometry) {
  auto* wristed = std::get_if<WristDeltaGeometry>(&geometry);
  return wristed != nullptr ? wristed->legs : std::get<DeltaGeometry>(geometry);
}

RobotGeometry read_delta(GeometryKeys& keys) {
  const auto base = keys.radii("base");
  const auto platform = keys.radii("platform");
  const auto upper_arm = keys.lengths("upper_arm_mm");
  const auto forearm = keys.lengths("forearm_mm");
  keys.check_units();
  const auto azimuth = keys.azimuths("azimuth_deg");
  const auto zero = keys.angles("joint_zero_deg");

  DeltaGeometry geometry;
  for (std::size_t i = 0; i < geometry.arms.size(); ++i) {
    geometry.arms[i] = {base[i], platform[i], upper_arm[i], forearm[i], azimuth[i], zero[i]};
  }
  return geometry;
}

std::shared_ptr<const Mechanism> make_delta(const RobotGeometry& geometry) {
  return std::make_shared<Delta>(std::get<DeltaGeometry>(geometry));
}

LegPoints delta_leg(const RobotGeometry& geometry, int i, double q, const Pose& p_BT) {
  const DeltaArm& arm = delta_legs(geometry).arms[i];
  const double angle = q + arm.joint_zero;
  const Vector3d outward(std::cos(arm.azimuth), std::sin(arm.azimuth), 0);
  const Vector3d motor = arm.base_radius * outward;
  return {motor,
          {-outward.y(), outward.x(), 0},
          motor + arm.upper_arm * (std::cos(angle) * outward - std::sin(angle) * Vector3d::UnitZ()),
          p_BT.head<3>() + arm.platform_radius * outward};
}

WorkBox delta_bounds(const RobotGeometry& geometry) {
  double reach = 0;
  double inset = 0;
  for (const DeltaArm& arm : delta_legs(geometry).arms) {
    reach = std::max(reach, arm.upper_arm + arm.forearm);
    inset = std::max(inset, std::abs(arm.base_radius - arm.platform_radius));
  }
  return {{0, 0, -reach / 2}, {2 * (reach + inset), 2 * (reach + inset), reach}};
}

double delta_leg_length(const RobotGeometry& geometry) {
  const DeltaArm& arm = delta_legs(geometry).arms[0];
  return arm.upper_arm + arm.forearm;
}

Dimensions delta_dimensions(RobotGeometry& geometry) {
  auto& arms = delta_legs(geometry).arms;
  Dimensions all;
  all.add("base_radius_mm", arms, &DeltaArm::base_radius);
  // Only the difference of the two radii matters.
  all.add("platform_radius_mm", arms, &DeltaArm::platform_radius, /*fitted=*/false);
  all.add("upper_arm_mm", arms, &DeltaArm::upper_arm);
  all.add("forearm_mm", arms, &DeltaArm::forearm);
  all.add("azimuth_deg", arms, &DeltaArm::azimuth);
  all.add("joint_zero_deg", arms, &DeltaArm::joint_zero);
  return all;
}

constexpr MechanismType kPlainDelta{
    .name = "delta",
    .axes = kDeltaAxes,
    .leg_count = 3,
    .crank = {"upper_arm_kg", 0.15},
    .rod = {"forearm_kg", 0.05},
    .default_platform_kg = 0.2,
    .has_ten_parameter_model = true,
    .read = read_delta,
    .make = make_delta,
    .leg = delta_leg,
    .bounds = delta_bounds,
    .leg_length = delta_leg_length,
    .dimensions = delta_dimensions,
    .with_wrist = [](const RobotGeometry& geometry) -> RobotGeometry {
      return WristDeltaGeometry{std::get<DeltaGeometry>(geometry)};
    },
};

constexpr MechanismType with_delta_wrist(MechanismType type) {
  type.axes = WristDelta::kAxes;
  type.make = [](const RobotGeometry& geometry) -> std::shared_ptr<const Mechanism> {
    return std::make_shared<WristDelta>(delta_legs(geometry));
  };
  type.with_wrist = nullptr;
  type.without_wrist = [](const RobotGeometry& geometry) -> RobotGeometry {
    return delta_legs(geometry);
  };
  return type;
}

}  // namespace

extern constinit const MechanismType kDeltaType = kPlainDelta;
extern constinit const MechanismType kWristDeltaType = with_delta_wrist(kPlainDelta);

std::span<const Axis> Delta::axes() const noexcept { return kDeltaAxes; }

}  // namespace parvis
