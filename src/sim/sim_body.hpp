#pragma once

#include <string>
#include <utility>
#include <vector>

#include "sim/rng.hpp"
#include "sim/shape.hpp"

namespace parvis {

/// One robot as MuJoCo builds it: open legs and a sliding platform, tied together by ball joints.
/// The library's kinematics only tell it where to start.
struct SimBody {
  struct Motor {
    std::string joint;
    double zero = 0;  ///< The hinge's angle = reading + zero.
    /// Seen at the joint: with the platform standing still, and with its share of it.
    double min_inertia = 0;
    double usual_inertia = 0;
  };
  /// Ties the point `length` along the x axis of `link` to the point `p_TA` of the platform.
  struct Loop {
    std::string link;
    double length = 0;
    Eigen::Vector3d p_TA;
  };

  RobotGeometry geometry;   ///< The true one.
  std::string bodies;       ///< In MJCF.
  std::string platform;     ///< The body's name.
  Eigen::Vector3d gravity;  ///< In the cell's frame.
  std::vector<Loop> loops;
  std::vector<Motor> motors;
  std::vector<std::string> pose_joints;  ///< The platform's, in the order of a Pose.
  std::vector<std::pair<std::string, double>> start;
  std::vector<Prop> props;
};

/// Draws the hidden errors and puts the robot together with its platform at `p_BT`. `name` starts
/// the name of every body and joint. Throws InputError if the legs do not reach. `geoms` is
/// MJCF for the platform's body.
[[nodiscard]] SimBody build_robot(const SimRobot& robot, const std::string& name,
                                  const Eigen::Vector3d& p_BT, Rng rng, std::string geoms = {});

}  // namespace parvis
