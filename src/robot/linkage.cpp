#include "robot/linkage.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace parvis {
namespace {

// x along the crank, z along the motor's axis.
Eigen::Isometry3d crank_frame(const LegPoints& leg) {
  const Eigen::Vector3d along = (leg.elbow - leg.motor).normalized();
  Eigen::Isometry3d X_BC(Eigen::Translation3d(leg.motor));
  X_BC.linear() << along, leg.axis.cross(along), leg.axis;
  return X_BC;
}

}  // namespace

Linkage::Linkage(const RobotGeometry& geometry, const Pose& home, const std::string& prefix)
    : geometry_(geometry) {
  const auto mechanism = make_mechanism(geometry);
  const auto legs =
      leg_points(geometry, mechanism->inverse(home).value_or(Joints::Zero(home.size())), home);
  const auto at_zero = leg_points(geometry, Joints::Zero(home.size()), home);
  const auto add = [&](const std::string& name, const std::string& joint, bool on_base) -> Link& {
    const int parent = on_base ? -1 : static_cast<int>(links_.size()) - 1;
    return links_.emplace_back(Link{prefix + name, prefix + joint, parent});
  };

  double platform_radius = 0;
  for (int i = 0; const LegPoints& leg : legs) {
    const auto numbered = [n = i + 1](const char* word) { return fmt::format("{}{}", word, n); };
    const double crank_length = (leg.elbow - leg.motor).norm();
    Link& crank = add(numbered("crank"), numbered("q"), true);
    crank.X_PL = crank_frame(at_zero[i]);
    crank.motor = i++;
    crank.part = Part::kCrank;
    crank.length = crank_length;

    const bool flat = is_planar(geometry);
    add(numbered(flat ? "rod" : "elbow_cross"), numbered("elbow"), false).X_PL.translation().x() =
        crank_length;
    if (!flat) add(numbered("rod"), numbered("swing"), false).axis = Eigen::Vector3d::UnitY();
    links_.back().part = Part::kRod;
    links_.back().length = (leg.wrist - leg.elbow).norm();
    platform_radius = std::max(platform_radius, (leg.wrist - mechanism->position_of(home)).norm());
  }

  for (int i = 0; const Axis axis : mechanism->axes()) {
    const std::string joint = std::string("platform_") + info_of(axis).name;
    if (i >= kMaxLegs) {
      Link& wrist = add("wrist", fmt::format("q{}", i + 1), false);
      wrist.motor = i;
      wrist.part = Part::kWrist;
      wrist.length = platform_radius;
    } else if (i == kMaxLegs - 1) {
      Link& platform = add("platform", joint, false);
      platform.part = Part::kPlatform;
      platform.length = platform_radius;
    } else {
      add(joint + "_slide", joint, i == 0);
    }
    links_.back().slides = axis != Axis::kPhi;
    if (axis != Axis::kPhi) links_.back().axis = Eigen::Vector3d::Unit(static_cast<int>(axis));
    ++i;
  }
}

std::vector<double> Linkage::joint_positions(const Joints& q, const Pose& pose) const {
  std::vector<double> positions;
  for (int i = 0; const LegPoints& leg : leg_points(geometry_, q, pose)) {
    const Eigen::Vector3d rod = crank_frame(leg).linear().transpose() * (leg.wrist - leg.elbow);
    positions.push_back(q[i++]);
    positions.push_back(std::atan2(rod.y(), rod.x()));
    if (!is_planar(geometry_)) positions.push_back(std::atan2(-rod.z(), rod.head<2>().norm()));
  }
  positions.insert(positions.end(), pose.begin(), pose.end());
  return positions;
}

std::string joint_prefix(std::string robot_name) {
  std::ranges::replace(robot_name, '-', '_');
  return robot_name.empty() ? robot_name : robot_name + "_";
}

}  // namespace parvis
