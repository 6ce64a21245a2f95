#pragma once

#include <Eigen/Core>
#include <vector>

#include "sim/rig.hpp"

namespace parvis {

/// Which way each pixel of a simulated camera looks. As in OpenCV, x is right, y down and z ahead,
/// pixel (0, 0) is the centre of the first, and the lens takes (x, y, 1) to (x, y) (1 + k1 r² +
/// k2 r⁴).
///
/// The picture is cut into small tiles, within which the rays are linear to 0.002 px.
class RayGrid {
 public:
  static constexpr int kSide = 4;
  static constexpr int kArea = kSide * kSide;

  /// The ray (x, y, 1) through the point (u, v) pixels from the tile's centre has
  /// x = x0 + u dx_du + v cross, and y = y0 + u cross + v dy_dv.
  struct Tile {
    float x0, y0, dx_du, dy_dv, cross;

    [[nodiscard]] float x(float u, float v) const noexcept { return x0 + u * dx_du + v * cross; }
    [[nodiscard]] float y(float u, float v) const noexcept { return y0 + u * cross + v * dy_dv; }
  };

  explicit RayGrid(const SimCameraSpec& spec);

  /// False if the lens folds the picture over, so that its corners have no rays.
  [[nodiscard]] static bool lens_is_possible(const SimCameraSpec& spec) noexcept;
  [[nodiscard]] static Eigen::Vector2d project(const SimCameraSpec& spec,
                                               const Eigen::Vector3d& p_CO) noexcept;
  /// From a tile's centre to that of its pixel `index` in a row or column.
  [[nodiscard]] static constexpr float offset(int index) noexcept {
    return static_cast<float>(index) - (kSide - 1) / 2.0F;
  }

  [[nodiscard]] const Tile& tile(int column, int row) const noexcept {
    return tiles[row * columns + column];
  }

  int width;  ///< In pixels.
  int height;
  int columns;  ///< In tiles. The last may stick out of the picture.
  int rows;
  double widest_pixel = 0;  ///< No pixel spans a larger angle.
  std::vector<Tile> tiles;
};

}  // namespace parvis
