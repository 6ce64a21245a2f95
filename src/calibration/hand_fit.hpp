#pragma once

#include <string>
#include <vector>

#include "optics/object_pose.hpp"
#include "robot/geometry.hpp"
#include "robot/placement.hpp"

namespace parvis {

/// A robot that carries a mark at its tip.
struct MarkedRobot {
  std::string name;
  RobotGeometry geometry;
  Placement X_WB;
  Eigen::Vector3d tip;  ///< From the platform's centre, along the base's axes.
};

/// Where one camera saw the robots' marks.
struct MarkSamples {
  struct Sample {
    int robot = 0;
    Joints q;
    Eigen::Vector2d pixel;
  };

  std::string camera;
  int width = 0;
  int height = 0;
  std::vector<Sample> samples;
};

struct HandFit {
  struct Quality {
    int samples = 0;  ///< Without the outliers.
    int outliers = 0;
    double rms_px = 0;
    double rms = 0;  ///< As a distance at the marks.
  };

  std::vector<MarkedRobot> robots;
  std::vector<PlacedCamera> cameras;
  std::vector<Quality> qualities;  ///< One for each camera.
};

/// Fits all cameras and robots at once to the marks' pixels: each camera's pose, focal length,
/// principal point and radial distortion, and each robot's links and placement.
///
/// Pixels alone cannot tell where the cell is, nor how large. So each dimension of a robot is drawn
/// towards its nominal value as firmly as it can be built, and the frame is the one in which the
/// robots, together, are most like their drawing. The camera's model is a physical one, because it
/// must hold far above the marks. Throws JobError if the samples are too few or do not fit.
[[nodiscard]] HandFit fit_hand(const std::vector<MarkedRobot>& nominal,
                               const std::vector<MarkSamples>& cameras);

}  // namespace parvis
