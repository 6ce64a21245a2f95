#pragma once

#include <algorithm>
#include <cmath>

#include "parvis/tracking/sighting.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

[[nodiscard]] inline double distance(Pixel a, Pixel b) {
  return std::sqrt((a.u - b.u) * (a.u - b.u) + (a.v - b.v) * (a.v - b.v));
}

struct Circle {
  Pixel centre;
  double radius = 0;
};

/// The pixels with left <= u < right and top <= v < bottom.
struct Window {
  int left = 0;
  int top = 0;
  int right = 0;
  int bottom = 0;

  [[nodiscard]] static Window whole(const Frame& frame) {
    return {0, 0, frame.width, frame.height};
  }
  /// The part of the frame that holds `circle`; it may be empty.
  [[nodiscard]] static Window around(const Circle& circle, const Frame& frame) {
    const auto within = [](double value, int size) {
      return static_cast<int>(std::clamp<double>(value, 0, size));
    };
    return {within(circle.centre.u - circle.radius, frame.width),
            within(circle.centre.v - circle.radius, frame.height),
            within(circle.centre.u + circle.radius + 2, frame.width),
            within(circle.centre.v + circle.radius + 2, frame.height)};
  }

  [[nodiscard]] int width() const { return right - left; }
  [[nodiscard]] int height() const { return bottom - top; }
  [[nodiscard]] Window joined(const Window& other) const {
    return {std::min(left, other.left), std::min(top, other.top), std::max(right, other.right),
            std::max(bottom, other.bottom)};
  }
  /// The number of pixels between the two, 0 or less if they touch.
  [[nodiscard]] int gap(const Window& other) const {
    return std::max(
        {other.left - right, left - other.right, other.top - bottom, top - other.bottom});
  }
  bool operator==(const Window&) const = default;
};

/// The sizes that an object may have in the picture.
struct RadiusRange {
  double min = 2;
  double max = 1e4;

  [[nodiscard]] bool holds(double radius) const { return radius >= min && radius <= max; }
};

/// A sighting of one point.
[[nodiscard]] inline Sighting sighting_of(const Circle& circle, double sigma_px) {
  return {.point_count = 1,
          .points = {circle.centre},
          .radius_px = circle.radius,
          .sigma_px = sigma_px};
}

/// The mean of the sighting's points.
[[nodiscard]] inline Pixel centre_of(const Sighting& sighting) {
  Pixel centre;
  for (int i = 0; i < sighting.point_count; ++i) {
    centre.u += sighting.points[i].u / sighting.point_count;
    centre.v += sighting.points[i].v / sighting.point_count;
  }
  return centre;
}

}  // namespace parvis
