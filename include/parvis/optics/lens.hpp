#pragma once

#include <Eigen/Core>
#include <array>
#include <optional>
#include <span>
#include <string_view>

namespace parvis {

/// The coefficients of each model are OpenCV's, in its order.
enum class LensModel {
  kRadialTangential,  ///< k1 k2 p1 p2 k3
  kRational,          ///< k1 k2 p1 p2 k3 k4 k5 k6, thin prism s1 s2 s3 s4, sensor tilt τx τy
  kFisheye,           ///< k1 k2 k3 k4 of θ (1 + k1 θ² + ... + k4 θ⁸), θ the angle off the axis
};

/// "radial-tangential", "rational" or "fisheye".
[[nodiscard]] std::string_view name_of(LensModel model) noexcept;

/// Where rays meet the picture. The camera's frame C has x to the right, y down and z ahead; pixel
/// (0, 0) is the centre of the top left one. Nothing here allocates.
struct Lens {
  LensModel model = LensModel::kRadialTangential;
  double fx = 1;
  double fy = 1;
  double cx = 0;
  double cy = 0;
  double skew = 0;                      ///< The camera matrix's entry (0, 1), in pixels.
  std::array<double, 14> distortion{};  ///< Those that the model lacks stay 0.
  int width = 0;                        ///< Of the pictures that it holds for; 0 if not known.
  int height = 0;

  /// The coefficients in use: 4, 5, 8, 12 or 14.
  [[nodiscard]] std::span<const double> coefficients() const noexcept;

  /// The pixel of a point, or nothing if it is behind the lens.
  [[nodiscard]] std::optional<Eigen::Vector2d> project(const Eigen::Vector3d& p_C) const noexcept;

  /// The unit ray through a pixel, or nothing where the polynomial has folded back on itself, as
  /// it may in corners that no calibration board reached.
  [[nodiscard]] std::optional<Eigen::Vector3d> unproject(
      const Eigen::Vector2d& pixel) const noexcept;

  /// Where a camera with the same fx, fy, cx and cy but no distortion would show `pixel`.
  [[nodiscard]] std::optional<Eigen::Vector2d> undistort(
      const Eigen::Vector2d& pixel) const noexcept;
  /// The way back.
  [[nodiscard]] std::optional<Eigen::Vector2d> distort(const Eigen::Vector2d& ideal) const noexcept;
};

}  // namespace parvis
