#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "sim/tile_shader.hpp"

namespace parvis {

/// Draws shapes over a picture: anti-aliased, blurred by their motion, the nearer hiding the
/// farther pixel by pixel. It visits only the tiles that a shape may touch.
class Painter {
 public:
  /// Keeps a reference to `rays`.
  explicit Painter(const RayGrid& rays) : rays_(rays) {}

  /// `opening` and `closing` are the same shapes, in the camera's frame, at the two ends of the
  /// exposure. `sun` is the unit vector towards the light.
  void paint(std::span<const SimShape> opening, std::span<const SimShape> closing,
             const Eigen::Vector3d& sun, std::span<std::uint8_t> pixels);

 private:
  struct Patch {
    TileSums sums;
    Paint paint;
    float weight = 0;  // of each moment
  };
  /// All that a shape sweeps is within `radius` of the line from `from` along `along`.
  struct Bound {
    Eigen::Vector3d from;
    Eigen::Vector3d along;
    double radius;
    double farthest;
  };
  using TileAndPatch = std::pair<int, int>;

  void add_shape(const SimShape& opening, const SimShape& closing, const Eigen::Vector3d& sun);
  void descend(const Bound& bound, const Paint& paint, int column, int row, int span);
  void blend(std::span<const TileAndPatch> layers, std::span<std::uint8_t> pixels);

  const RayGrid& rays_;
  std::vector<TileShader> moments_;
  std::vector<Patch> patches_;
  std::vector<TileAndPatch> order_;
  std::vector<std::pair<float, const Patch*>> by_range_;
};

}  // namespace parvis
