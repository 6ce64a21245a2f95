#include "cell/config/robot_config.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "robot/mechanism_type.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr Range kLength{1e-3, 1e5};
constexpr Range kRadius{0, 1e5};
constexpr Range kPosition{-1e5, 1e5};
constexpr Range kAngle{-720, 720};
constexpr Range kMass{0, 1e4};
constexpr Range kRate{1e-3, 1e7};

class SectionGeometryKeys final : public GeometryKeys {
 public:
  SectionGeometryKeys(const Section& robot, int legs) : robot_(robot), legs_(legs) {}

  std::vector<double> lengths(const std::string& key) override {
    return scaled(noted(key, robot_.each(key, legs_, kLength), 15), kMm);
  }

  std::vector<double> radii(const std::string& part) override {
    const std::string radius = part + "_radius_mm";
    const std::string side = part + "_side_mm";
    const std::string key = robot_.either(radius, side).value_or(radius);
    std::vector<double> values = noted(key, robot_.each(key, legs_, kRadius), 300);
    if (key == side) {
      for (double& value : values) value /= 2 * std::numbers::sqrt3;
    }
    return scaled(values, kMm);
  }

  std::vector<Eigen::Vector2d> points(const std::string& key) override {
    const auto rows = robot_.rows(key, 2, kPosition);
    if (rows.size() != legs_) {
      robot_.fail(key, fmt::format("needs {} [x, y], one for each leg; found {}", in_words(legs_),
                                   rows.size()));
    }
    std::vector<Eigen::Vector2d> result;
    double span = 0;
    for (const std::vector<double>& row : rows) {
      result.emplace_back(row[0] * kMm, row[1] * kMm);
      span = std::max(span, std::hypot(row[0] - rows[0][0], row[1] - rows[0][1]));
    }
    noted(key, {span}, 300);
    return result;
  }

  std::vector<double> angles(const std::string& key) override {
    return scaled(robot_.each(key, legs_, kAngle, 0), kDeg);
  }

  std::vector<double> azimuths(const std::string& key) override {
    std::vector<double> even(legs_);
    for (std::size_t i = 0; i < legs_; ++i) even[i] = 360.0 * i / legs_;
    const std::vector<double> degrees = robot_.numbers(key, legs_, kAngle, even);
    if (std::ranges::max(degrees) - std::ranges::min(degrees) < 7) {
      robot_.fail(
          key,
          fmt::format("the arms all point the same way; give degrees, not radians, such as [{:g}]",
                      fmt::join(even, ", ")));
    }
    return scaled(degrees, kDeg);
  }

  std::vector<std::string> choices(const std::string& key,
                                   const std::vector<std::string>& words) override {
    return robot_.each_choice(key, legs_, words, words.front());
  }

  void check_units() override {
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

  static std::vector<double> scaled(std::vector<double> values, double unit) {
    for (double& value : values) value *= unit;
    return values;
  }

  std::vector<double> noted(const std::string& key, std::vector<double> values, double ratio) {
    for (const double value : values) lengths_.push_back({key, value, ratio});
    return values;
  }

  const Section& robot_;
  std::size_t legs_;
  std::vector<Length> lengths_;
};

const MechanismType& read_mechanism_type(const Section& robot) {
  std::vector<std::string> names;
  for (const MechanismType* type : mechanism_types()) {
    if (type->without_wrist == nullptr) names.emplace_back(type->name);
  }
  return *mechanism_types()[std::ranges::find(names, robot.choice("type", names)) - names.begin()];
}

std::optional<JointRange> read_limits(const Section& robot, int joints) {
  const std::string key = "joint_limits_deg";
  if (!robot.has(key)) return std::nullopt;
  const auto pairs = robot.rows(key, 2, kAngle);
  if (pairs.size() != 1 && std::ssize(pairs) != joints) {
    robot.fail(key, fmt::format("needs one [min, max] for all joints, or one for each of the "
                                "{}; found {}",
                                in_words(joints), pairs.size()));
  }
  JointRange limits{Joints(joints), Joints(joints)};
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

Joints read_per_joint(const Section& robot, const char* key, int joints, double unit,
                      double fallback) {
  const std::vector<double> values = robot.each(key, joints, kRate, fallback / unit);
  return Eigen::Map<const Joints>(values.data(), joints) * unit;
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
  const MechanismType& type = type_of(geometry);
  masses.crank = robot.number(type.crank.key, kMass, type.crank.default_kg);
  masses.rod = robot.number(type.rod.key, kMass, type.rod.default_kg);
  masses.platform = robot.number("platform_kg", kMass, type.default_platform_kg);
  if (index_of(type.axes, Axis::kPhi)) {
    const Joints zero = Joints::Zero(type.joint_count());
    double radius_squared = 0;
    for (const LegPoints& leg : leg_points(geometry, zero, zero)) {
      radius_squared += leg.wrist.squaredNorm() / type.leg_count;
    }
    const double of_disc = masses.platform * radius_squared / 2;
    masses.platform_inertia = robot.number("platform_inertia_kg_m2", kMass, of_disc);
  }
  masses.payload = robot.number("payload_kg", kMass, 0);
  masses.rotor_inertia = robot.number("rotor_inertia_kg_m2", kMass, 0.002);
  masses.viscous_friction = robot.number("viscous_friction_nm_s_rad", {0, 1e3}, 0.02);
  masses.dry_friction = robot.number("dry_friction_nm", {0, 1e3}, 0.03);
  masses.gravity = Vector3d(robot.numbers("gravity_m_s2", 3, {-100, 100}, {0, 0, -9.81}).data());
  return masses;
}

void append_joint(Joints& values, double value) {
  values.conservativeResize(values.size() + 1);
  values.tail<1>()[0] = value;
}

void add_wrist(const Section& robot, RobotConfig& config) {
  const Section wrist = robot.section("wrist");
  const MechanismType& type = type_of(config.geometry);
  if (type.with_wrist == nullptr) wrist.fail("", fmt::format("a {} cannot have one", type.name));
  if (!config.joint_limits) robot.fail("joint_limits_deg", "is needed with [robot.wrist]");
  config.geometry = type.with_wrist(config.geometry);
  config.mechanism = make_mechanism(config.geometry);

  const std::vector<double> limits = wrist.numbers("limits_deg", 2, kAngle);
  if (limits[0] > -2 || limits[1] < 2) {
    wrist.fail("limits_deg", "needs [min, max] at least 2° to each side of 0, where it rests");
  }
  append_joint(config.joint_limits->lower, limits[0] * kDeg);
  append_joint(config.joint_limits->upper, limits[1] * kDeg);
  append_joint(config.joint_speed, wrist.number("speed_deg_s", kRate, 360) * kDeg);
  const double acceleration = wrist.number("acceleration_deg_s2", kRate, 6000) * kDeg;
  if (config.joint_jerk.size() != 0) {  // it reaches its acceleration as soon as the arms do
    append_joint(
        config.joint_jerk,
        acceleration * config.joint_jerk.cwiseQuotient(config.joint_acceleration).maxCoeff());
  }
  append_joint(config.joint_acceleration, acceleration);
  append_joint(config.joint_torque, config.joint_torque.maxCoeff());
}

}  // namespace

RobotConfig read_robot_config(const Section& robot) {
  const MechanismType& type = read_mechanism_type(robot);
  const int joints = type.joint_count();
  SectionGeometryKeys keys(robot, type.leg_count);
  RobotConfig config;
  config.geometry = type.read(keys);
  config.joint_limits = read_limits(robot, joints);
  try {
    if (type.unwrap_joints != nullptr && config.joint_limits)
      type.unwrap_joints(config.geometry, *config.joint_limits);
    config.mechanism = make_mechanism(config.geometry);
  } catch (const InputError& impossible) {
    robot.fail("", impossible.what());
  }
  config.joint_speed = read_per_joint(robot, "joint_speed_deg_s", joints, kDeg, 6);
  config.joint_acceleration = read_per_joint(robot, "joint_acceleration_deg_s2", joints, kDeg, 60);
  if (robot.has("joint_jerk_deg_s3")) {
    const std::vector<double> jerks = robot.each("joint_jerk_deg_s3", joints, {1, 1e10});
    config.joint_jerk = Eigen::Map<const Joints>(jerks.data(), joints) * kDeg;
  }
  config.joint_torque = read_per_joint(robot, "joint_torque_nm", joints, 1, 5);
  config.work_box = read_work_box(robot, config, is_planar(config.geometry) ? 2 : 3);
  config.masses = read_masses(robot, config.geometry);
  if (robot.has("wrist")) add_wrist(robot, config);
  return config;
}

}  // namespace parvis
