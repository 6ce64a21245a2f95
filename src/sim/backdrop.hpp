#pragma once

#include <cstdint>
#include <vector>

#include "sim/ray_grid.hpp"
#include "sim/rng.hpp"

namespace parvis {

/// What lies behind everything: a patchwork of overlapping rectangles of all sizes, which has
/// the edges and corners of a real room. It is drawn once, with a margin for the camera's sway.
class Backdrop {
 public:
  /// The picture must be at least 16 pixels wide.
  Backdrop(SimCameraSpec spec, Rng rng);

  /// The picture of a camera that stands still.
  [[nodiscard]] const std::vector<std::uint8_t>& still() const noexcept { return still_; }
  /// That of a camera turned by `R_MC`, a little, on its mount.
  [[nodiscard]] std::vector<std::uint8_t> swayed(const RayGrid& rays,
                                                 const Eigen::Matrix3d& R_MC) const;

 private:
  SimCameraSpec spec_;
  int margin_ = 0;
  std::vector<std::uint8_t> wide_;
  std::vector<std::uint8_t> still_;
};

}  // namespace parvis
