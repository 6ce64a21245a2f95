#pragma once

#include <Eigen/Geometry>
#include <optional>
#include <span>

#include "parvis/optics/lens.hpp"

namespace parvis {

/// A camera whose place in some frame W is known.
struct PlacedCamera {
  Lens lens;
  Eigen::Isometry3d X_CW = Eigen::Isometry3d::Identity();
};

/// A known point of an object, and where a camera saw it.
struct PointMatch {
  Eigen::Vector3d p_O;
  Eigen::Vector2d pixel;
  int camera = 0;
  int face = 0;  ///< Points of one face lie in one plane; list those of one camera together.
};

struct ObjectPose {
  Eigen::Isometry3d X_WO = Eigen::Isometry3d::Identity();
  double rms_px = 0;
  double position_sigma = 0;  ///< The root of the summed variances, in metres.
  double rotation_sigma = 0;  ///< Likewise, in radians.
  /// The pixels do not settle the rotation: its mirror image fits about as well, or the face is
  /// so nearly square to the camera that it could tilt either way. The position still holds.
  bool ambiguous = false;
};

struct PoseOptions {
  double sigma_px = 0.3;  ///< The least noise to assume; larger residuals raise it.
  /// R_WO of a moment ago, or as mounted. Of two poses that fit alike, the nearer is taken.
  std::optional<Eigen::Matrix3d> expected_rotation;
};

/// The pose that best explains `matches`, or nothing unless one camera saw four points of one face.
///
/// A plane seen from afar looks the same when tilted towards or away from the camera, which is why
/// a single marker's pose flips. Both poses are found in closed form from the largest face in view,
/// refined on all points by Levenberg-Marquardt, and compared by χ². Allocates nothing.
[[nodiscard]] std::optional<ObjectPose> locate(std::span<const PointMatch> matches,
                                               std::span<const PlacedCamera> cameras,
                                               const PoseOptions& options = {}) noexcept;

/// The pose of `object` in the frame of `reference`, X_RO = X_WR⁻¹ X_WO, with the doubts of both.
[[nodiscard]] ObjectPose relative_pose(const ObjectPose& reference,
                                       const ObjectPose& object) noexcept;

}  // namespace parvis
