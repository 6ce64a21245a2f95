#pragma once

#include <array>

#include "sim/ray_grid.hpp"
#include "sim/shape.hpp"

namespace parvis {

/// What one shape puts on the pixels of one tile, row by row, summed over moments of the exposure.
struct TileSums {
  using Values = std::array<float, RayGrid::kArea>;
  Values cover{};  ///< The share of the pixel that the shape covers.
  Values light{};  ///< Cover × the share of its paint that shows.
  Values shine{};  ///< Cover × the share of white that a highlight adds.
  Values range{};  ///< Cover × the distance from the camera.
};

/// Draws one shape, at one moment, a tile at a time. All is in the camera's frame.
class TileShader {
 public:
  /// `sun` is the unit vector towards the light.
  TileShader(const SimShape& shape, const Eigen::Vector3d& sun);

  void add(const RayGrid::Tile& tile, TileSums& sums) const noexcept;

 private:
  using Vector = std::array<float, 3>;

  /// Where a ray meets a solid. Pixels whose corners meet different faces hold an edge.
  struct Hit {
    int face = 0;  // 0 for none
    float light = 0;
    float depth = 0;
  };

  /// The outline of a rod or ball has a closed form, so its edges need no sampling.
  template <bool Glossy>
  void add_rod(const RayGrid::Tile& tile, TileSums& sums) const noexcept;
  void add_solid(const RayGrid::Tile& tile, TileSums& sums) const noexcept;
  [[nodiscard]] Hit cast(const RayGrid::Tile& tile, float u, float v) const noexcept;
  [[nodiscard]] Vector ray_of(const RayGrid::Tile& tile, float u, float v) const noexcept;
  /// With the solid thickened by `growth` all round.
  [[nodiscard]] Hit meet(const Vector& ray, float growth) const noexcept;
  [[nodiscard]] Hit meet_tube(const Vector& ray, float growth) const noexcept;
  [[nodiscard]] Hit meet_box(const Vector& ray, float growth) const noexcept;

  SimShape::Form form_;
  float radius_;
  float bore_;
  float farthest_;
  float gloss_;
  const Print* print_;
  // A rod's are in the camera's frame. A solid's are in its own, where `origin_` is the camera.
  Vector origin_{};
  Vector extent_{};
  Vector sun_{};
  std::array<Vector, 3> axes_{};
};

}  // namespace parvis
