#pragma once

#include <Eigen/Geometry>
#include <optional>
#include <span>

#include "parvis/optics/lens.hpp"

namespace parvis {

/// A camera's intrinsics and extrinsics. Pixels are the picture's own, with their distortion.
struct CameraModel {
  Lens lens;
  /// Takes a point of the base frame into the camera's: OpenCV's R and t.
  Eigen::Isometry3d X_CB = Eigen::Isometry3d::Identity();

  /// Nothing if the point is behind the lens.
  [[nodiscard]] std::optional<Eigen::Vector2d> project(const Eigen::Vector3d& p_BO) const noexcept;

  /// The point at height `z` that shows at `pixel`, which is all that one camera can tell. Nothing
  /// if the pixel's ray does not come to that height.
  [[nodiscard]] std::optional<Eigen::Vector3d> locate(const Eigen::Vector2d& pixel,
                                                      double z) const noexcept;
};

/// The point p that minimises Σ |project_i(p) - pixels_i|², by Gauss-Newton from the point nearest
/// to all rays. Nothing if there are fewer than two, if they are nearly parallel or meet behind a
/// camera, or if the two lists differ in length. Project the result to see how well the pixels
/// agree.
[[nodiscard]] std::optional<Eigen::Vector3d> triangulate_point(
    std::span<const CameraModel> cameras, std::span<const Eigen::Vector2d> pixels) noexcept;

}  // namespace parvis
