#pragma once

#include <array>
#include <optional>

#include "parvis/tracking/sighting.hpp"

namespace cv {
class Mat;
}

namespace parvis {

using Quad = std::array<Pixel, 4>;

struct FittedSquare {
  Quad corners;
  double sigma_px = 0;
};

/// The corners of a dark square on a light ground, as the crossings of lines fitted to its edges.
/// Blur rounds a corner off but leaves an edge in place, so this is more accurate than looking at
/// the corners themselves. `rough` runs clockwise, and the dark border is 1 / `cells` of a side.
[[nodiscard]] std::optional<FittedSquare> fit_square_edges(const cv::Mat& grey, const Quad& rough,
                                                           int cells);

[[nodiscard]] double min_side(const Quad& corners) noexcept;

}  // namespace parvis
