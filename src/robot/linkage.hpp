#pragma once

#include <Eigen/Geometry>
#include <string>
#include <vector>

#include "robot/geometry.hpp"

namespace parvis {

/// A robot as a tree of links, as URDF and MJCF need it. Each leg is a crank and one rod, which
/// stands for a Delta's pair. The platform hangs on the base by one joint for each of its axes, and
/// the loops are cut between it and the rods' ends.
class Linkage {
 public:
  enum class Part { kCrank, kRod, kPlatform, kWrist, kNone };

  /// A link, with the joint to its parent. A crank or a rod lies along its x axis.
  struct Link {
    std::string name;
    std::string joint;
    int parent = -1;                                         ///< An earlier link; -1 for the base.
    Eigen::Isometry3d X_PL = Eigen::Isometry3d::Identity();  ///< With the joint at 0.
    Eigen::Vector3d axis = Eigen::Vector3d::UnitZ();
    bool slides = false;
    int motor = -1;  ///< -1 for a passive joint.
    Part part = Part::kNone;
    double length = 0;  ///< For the platform, its radius.
  };

  /// Every name starts with `prefix`. The rods have their lengths only if `home` is within reach.
  Linkage(const RobotGeometry& geometry, const Pose& home, const std::string& prefix);

  [[nodiscard]] const std::vector<Link>& links() const noexcept { return links_; }
  /// The position of each link's joint. `q` and `pose` must belong together.
  [[nodiscard]] std::vector<double> joint_positions(const Joints& q, const Pose& pose) const;

 private:
  RobotGeometry geometry_;
  std::vector<Link> links_;
};

/// What the names of a robot's joints start with, in ROS and in exported files.
[[nodiscard]] std::string joint_prefix(std::string robot_name);

}  // namespace parvis
