#include "cell/config/robot_config.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr std::size_t kLegs = 3;
constexpr Range kLength{1e-3, 1e5};
constexpr Range kRadius{0, 1e5};
constexpr Range kPosition{-1e5, 1e5};
constexpr Range kAngle{-720, 720};
constexpr Range kMass{0, 1e4};
constexpr Range kRate{1e-3, 1e7};

// Reads lengths, and refuses one that is so much smaller than the rest that its unit must differ.
class Lengths {
 public:
  explicit Lengths(const Section& robot) : robot_(robot) {}

  std::vector<double> links(const std::string& key) {
    return noted(key, robot_.each(key, kLegs, kLength), 15);
  }

  // From PART_radius_mm, or from PART_side_mm: the triangle whose sides' midpoints are the joints.
  std::vector<double> radii(const std::string& part) {
    const std::string radius = part + "_radius_mm";
    const std::string side = part + "_side_mm";
    const std::string key = robot_.either(radius, side).value_or(radius);
    std::vector<double> values = noted(key, robot_.each(key, kLegs, kRadius), 300);
    if (key == side) {
      for (double& value : values) value /= 2 * std::numbers::sqrt3;
    }
    return values;
  }

  std::array<Eigen::Vector2d, kLegs> points(const std::string& key) {
    const auto rows = robot_.rows(key, 2, kPosition);
    if (rows.size() != kLegs) {
      robot_.fail(key, fmt::format("needs three [x, y], one for each leg; found {}", rows.size()));
    }
    std::array<Eigen::Vector2d, kLegs> result;
    for (std::size_t i = 0; i < kLegs; ++i) result[i] = {rows[i][0], rows[i][1]};
    noted(key, {std::max((result[1] - result[0]).norm(), (result[2] - result[0]).norm())}, 300);
    return result;
  }

  void check_units() const {
    const Length& longest = *std::ranges::max_element(lengths_, {}, &Length::mm);
    for (const Length& length : lengths_) {
      const double ratio = longest.mm / length.mm;
      if (length.mm == 0 || ratio < length.suspect_ratio) continue;
      const bool metres = ratio > 150;
      robot_.fail(length.key,
                  fmt::format("{:g} mm is {:.0f} times less than {} ({:g} mm), so it is likely in "
                              "{}; give it in millimetres ({:g})",
                              length.mm, ratio, longest.key, longest.mm,
                              metres ? "metres" : "centimetres", length.mm * (metres ? 1000 : 10)));
    }
  }

 private:
  struct Length {
    std::string key;
    double mm;
    double suspect_ratio;
  };

  std::vector<double> noted(const std::string& key, std::vector<double> values, double ratio) {
    for (const double value : values) lengths_.push_back({key, value, ratio});
    return values;
  }

  const Section& robot_;
  std::vector<Length> lengths_;
};

DeltaGeometry read_delta(const Section& robot) {
  Lengths lengths(robot);
  const auto base = lengths.radii("base");
  const auto platform = lengths.radii("platform");
  const auto upper_arm = lengths.links("upper_arm_mm");
  const auto forearm = lengths.links("forearm_mm");
  lengths.check_units();
  const auto azimuth = robot.numbers("azimuth_deg", kLegs, kAngle, {0, 120, 240});
  if (std::ranges::max(azimuth) - std::ranges::min(azimuth) < 7) {
    robot.fail("azimuth_deg",
               "the arms all point the same way; give degrees, not radians, such as [0, 120, 240]");
  }
  const auto zero = robot.each("joint_zero_deg", kLegs, kAngle, 0);
  DeltaGeometry geometry;
  for (std::size_t i = 0; i < kLegs; ++i) {
    geometry.arms[i] = {base[i] * kMm,    platform[i] * kMm, upper_arm[i] * kMm,
                        forearm[i] * kMm, azimuth[i] * kDeg, zero[i] * kDeg};
  }
  return geometry;
}

Planar3RrrGeometry read_planar(const Section& robot) {
  Lengths lengths(robot);
  const auto base = lengths.points("base_mm");
  const auto platform = lengths.points("platform_mm");
  const auto proximal = lengths.links("proximal_mm");
  const auto distal = lengths.links("distal_mm");
  lengths.check_units();
  const auto elbows = robot.each_choice("elbows", kLegs, {"left", "right"}, "left");
  const auto zero = robot.each("joint_zero_deg", kLegs, kAngle, 0);
  Planar3RrrGeometry geometry;
  for (std::size_t i = 0; i < kLegs; ++i) {
    const ElbowSide side = elbows[i] == "left" ? ElbowSide::kLeft : ElbowSide::kRight;
    geometry.legs[i] = {base[i] * kMm, platform[i] * kMm, proximal[i] * kMm, distal[i] * kMm,
                        side,          zero[i] * kDeg};
  }
  return geometry;
}

std::optional<JointRange> read_limits(const Section& robot) {
  const std::string key = "joint_limits_deg";
  if (!robot.has(key)) return std::nullopt;
  const auto pairs = robot.rows(key, 2, kAngle);
  if (pairs.size() != 1 && pairs.size() != kLegs) {
    robot.fail(key, fmt::format("needs one [least, most] for all joints, or one for each of the "
                                "three; found {}",
                                pairs.size()));
  }
  JointRange limits{Joints(kLegs), Joints(kLegs)};
  for (int i = 0; i < limits.lower.size(); ++i) {
    const std::vector<double>& pair = pairs[i % pairs.size()];
    if (pair[0] >= pair[1]) {
      robot.fail(key,
                 fmt::format("the first of [{:g}, {:g}] must be the lesser", pair[0], pair[1]));
    }
    limits.lower[i] = pair[0] * kDeg;
    limits.upper[i] = pair[1] * kDeg;
  }
  return limits;
}

// -36° and 324° are one posture. The limits tell which of them a servo reads.
void count_turns_as(const JointRange& limits, Planar3RrrGeometry& geometry) {
  const Planar3Rrr robot(geometry);
  const auto home = robot.inverse(robot.home());
  if (!home) return;
  for (int i = 0; Planar3RrrLeg & leg : geometry.legs) {
    const double off_centre = (*home)[i] - (limits.lower[i] + limits.upper[i]) / 2;
    leg.joint_zero += 360 * kDeg * std::round(off_centre / (360 * kDeg));
    ++i;
  }
}

Joints read_per_joint(const Section& robot, const char* key, double unit, double fallback) {
  const std::vector<double> values = robot.each(key, kLegs, kRate, fallback / unit);
  return Vector3d(values.data()) * unit;
}

WorkBox read_work_box(const Section& robot, const RobotConfig& config, int dimensions) {
  const auto read = [&](const char* key, Range range, const Vector3d& fallback) {
    std::vector<double> mm(dimensions);
    for (int i = 0; i < dimensions; ++i) mm[i] = std::round(fallback[i] / kMm * 1e6) / 1e6;
    mm = robot.numbers(key, dimensions, range, mm);
    mm.resize(3);
    return Vector3d(Vector3d(mm.data()) * kMm);
  };
  std::optional<Vector3d> centre;
  if (robot.has("work_center_mm")) centre = read("work_center_mm", kPosition, Vector3d::Zero());
  WorkBox fitted;
  if (!centre || !robot.has("work_size_mm")) {
    fitted = Workspace(config.geometry, config.joint_limits).fit_box(centre);
  }
  return {read("work_center_mm", kPosition, fitted.centre),
          read("work_size_mm", kRadius, fitted.size)};
}

MassModel read_masses(const Section& robot, const RobotGeometry& geometry) {
  MassModel masses;
  if (const auto* planar = std::get_if<Planar3RrrGeometry>(&geometry)) {
    masses.crank = robot.number("proximal_kg", kMass, 0.1);
    masses.rod = robot.number("distal_kg", kMass, 0.1);
    masses.platform = robot.number("platform_kg", kMass, 0.15);
    double radius_squared = 0;
    for (const auto& leg : planar->legs) radius_squared += leg.platform.squaredNorm() / kLegs;
    const double of_disc = masses.platform * radius_squared / 2;
    masses.platform_inertia = robot.number("platform_inertia_kg_m2", kMass, of_disc);
  } else {
    masses.crank = robot.number("upper_arm_kg", kMass, 0.15);
    masses.rod = robot.number("forearm_kg", kMass, 0.05);
    masses.platform = robot.number("platform_kg", kMass, 0.2);
  }
  masses.payload = robot.number("payload_kg", kMass, 0);
  masses.rotor_inertia = robot.number("rotor_inertia_kg_m2", kMass, 0.002);
  masses.viscous_friction = robot.number("viscous_friction_nm_s_rad", {0, 1e3}, 0.02);
  masses.dry_friction = robot.number("dry_friction_nm", {0, 1e3}, 0.03);
  masses.gravity = Vector3d(robot.numbers("gravity_m_s2", 3, {-100, 100}, {0, 0, -9.81}).data());
  return masses;
}

}  // namespace

RobotConfig read_robot_config(const Section& robot) {
  const bool planar = robot.choice("type", {"delta", "planar-3rrr"}) != "delta";
  RobotConfig config;
  config.geometry = planar ? RobotGeometry(read_planar(robot)) : RobotGeometry(read_delta(robot));
  config.joint_limits = read_limits(robot);
  try {
    if (planar && config.joint_limits) {
      count_turns_as(*config.joint_limits, std::get<Planar3RrrGeometry>(config.geometry));
    }
    config.mechanism = make_mechanism(config.geometry);
  } catch (const InputError& impossible) {
    robot.fail("", impossible.what());
  }
  config.joint_speed = read_per_joint(robot, "joint_speed_deg_s", kDeg, 6);
  config.joint_acceleration = read_per_joint(robot, "joint_acceleration_deg_s2", kDeg, 60);
  config.joint_torque = read_per_joint(robot, "joint_torque_nm", 1, 5);
  config.work_box = read_work_box(robot, config, planar ? 2 : 3);
  config.masses = read_masses(robot, config.geometry);
  return config;
}

}  // namespace parvis
