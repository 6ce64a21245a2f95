#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "vision/geometry.hpp"

namespace parvis {

/// What to draw on a frame.
struct Annotation {
  std::span<const Sighting> sightings{};
  /// Where an unseen object should be; the radius is that of its uncertainty.
  std::optional<Circle> predicted{};
  /// Earlier positions, oldest first.
  std::span<const Pixel> trail{};
  /// One line at the top. Only ASCII can be drawn.
  std::string caption{};
  /// One at the bottom, in red if `alarm`.
  std::string footer{};
  bool alarm = false;
  /// Short texts, each beside its place.
  std::vector<std::pair<Pixel, std::string>> labels{};
  /// Closed polygons.
  std::vector<std::vector<Pixel>> outlines{};
};

/// A copy of `frame` with the annotation drawn in: targets green, tools cyan, landmarks white and
/// the prediction a dashed orange circle.
[[nodiscard]] Frame annotate(const Frame& frame, const Annotation& annotation);

/// Up to three frames side by side, more in a grid, each fitted to the size of the largest. A frame
/// without pixels leaves its place black. The result has the time of the newest.
[[nodiscard]] Frame tile(std::span<const Frame> frames);

}  // namespace parvis
