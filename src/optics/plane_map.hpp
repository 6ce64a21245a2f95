#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>

namespace parvis {

enum class PlaneModel {
  kAffine,      ///< For a camera that faces the plane squarely. Needs 3 points.
  kHomography,  ///< For a camera at any angle. Needs 4.
};

/// Between one camera's pixels and a plane, in metres: (x, y, 1) ∝ H (u, v, 1). It does not model
/// the lens, so give it undistorted pixels if the lens bends straight lines.
class PlaneMap {
 public:
  PlaneMap() = default;
  /// `H` is invertible, and signed so that the third element is positive on the visible plane.
  explicit PlaneMap(const Eigen::Matrix3d& H) noexcept;

  [[nodiscard]] const Eigen::Matrix3d& matrix() const noexcept { return H_; }
  /// Gives (u, v, 1) up to a positive factor from (x, y, 1).
  [[nodiscard]] const Eigen::Matrix3d& inverse_matrix() const noexcept { return inverse_; }

  /// Nothing for a pixel above the plane's horizon.
  [[nodiscard]] std::optional<Eigen::Vector2d> to_plane(
      const Eigen::Vector2d& pixel) const noexcept;
  /// Nothing for a point behind the camera.
  [[nodiscard]] std::optional<Eigen::Vector2d> to_pixel(
      const Eigen::Vector2d& point) const noexcept;
  /// ∂(x, y) / ∂(u, v), at a pixel that to_plane maps.
  [[nodiscard]] Eigen::Matrix2d jacobian(const Eigen::Vector2d& pixel) const noexcept;

 private:
  Eigen::Matrix3d H_ = Eigen::Matrix3d::Identity();
  Eigen::Matrix3d inverse_ = Eigen::Matrix3d::Identity();
};

struct PlanePoint {
  Eigen::Vector2d pixel;
  Eigen::Vector2d point;
};

/// Distances are on the plane.
struct PlaneFit {
  PlaneMap map;
  std::vector<Eigen::Vector2d> residuals;  ///< Mapped less given, for each point.
  double rms = 0;
  /// Of each point from a fit to the others: the error to expect of a new point. Nothing if some
  /// point cannot be spared.
  std::optional<double> holdout_rms;
  /// The point that disagrees most with the others, if by more than their scatter explains.
  std::optional<std::size_t> suspect;
  /// False if the residuals are so large that the points cannot be pairs on one plane.
  bool plausible = false;
};

/// The map with the least squared distance on the plane. Throws InputError, naming the cause, for
/// too few points or points in a line.
[[nodiscard]] PlaneFit fit_plane_map(std::span<const PlanePoint> points, PlaneModel model);

/// z = offset + scale / radius, for one ball or disc and a camera that looks along z. The offset is
/// the camera's z, and the scale is ± the focal length times the object's radius.
struct DepthMap {
  double offset = 0;
  double scale = 0;
};

struct DepthPoint {
  double radius_px;
  double z;
};

struct DepthFit {
  DepthMap map;
  double rms = 0;
};

/// Throws InputError unless the radii are positive, and change with z.
[[nodiscard]] DepthFit fit_depth_map(std::span<const DepthPoint> points);

}  // namespace parvis
