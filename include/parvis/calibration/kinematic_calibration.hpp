#pragma once

#include <Eigen/Geometry>
#include <span>
#include <string>
#include <vector>

#include "parvis/robot/geometry.hpp"

namespace parvis {

struct KinematicCalibrationOptions {
  /// The poses are in some frame M of the instrument's, whose place is to be found as well.
  bool free_frame = false;
};

struct KinematicCalibration {
  RobotGeometry geometry;
  std::vector<std::string> overrides;  ///< KEY=VALUE: `geometry`, as a cell takes it.
  Eigen::Isometry3d X_BM = Eigen::Isometry3d::Identity();
  /// RMS distances from the samples, in metres and with their noise: of the nominal model, and of
  /// models fitted without the sample in question.
  double error_before = 0;
  double error_after = 0;
  std::vector<int> outliers;  ///< The indices of samples that were left out.
  std::vector<std::string> warnings;
};

/// Finds the link lengths and joint zeros whose forward kinematics best take each of `joints` to
/// its measured pose, as `parvis calibrate robot --samples` does. Spread some 50 samples or more
/// over the workspace: a dimension that they do not determine keeps its nominal value.
///
/// Throws InputError if the samples are too few, or evidently in other units or another frame, and
/// JobError unless cross-validation shows the result to be clearly better than `nominal`.
[[nodiscard]] KinematicCalibration calibrate_kinematics(
    const RobotGeometry& nominal, std::span<const Joints> joints, std::span<const Pose> poses,
    const KinematicCalibrationOptions& options = {});

}  // namespace parvis
