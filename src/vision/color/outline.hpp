#pragma once

#include <optional>
#include <span>

#include "vision/geometry.hpp"

namespace parvis {

/// A point, good to about a pixel, where an object may end.
struct EdgePoint {
  Pixel at;
  Pixel outward;  ///< A unit vector within 90° of the edge's normal.
};

/// How far from a circle of this radius an edge point may lie and still belong to it.
[[nodiscard]] inline double edge_tolerance(double radius) { return 0.7 + 0.05 * radius; }

/// The edge of a hole may lie on a circle too, but it faces the wrong way and does not count.
[[nodiscard]] bool on_rim(const EdgePoint& edge, const Circle& circle);

/// The circle that most of `edges` lie on, by RANSAC with a fixed seed. `guess` is tried first. The
/// first `seed_count` points, if any, are known to be the object's: each trial goes through one,
/// and should enclose them all.
[[nodiscard]] std::optional<Circle> consensus_circle(std::span<const EdgePoint> edges,
                                                     std::size_t seed_count, RadiusRange radii,
                                                     const Circle& guess);

/// The rim of a ball or disc, which perspective makes a little oval. At the angle θ its radius is
/// radius + oval.u cos 2θ + oval.v sin 2θ.
struct Outline : Circle {
  Pixel oval;
  double sigma_px = 0;   ///< Of each coordinate of the centre.
  double arc = 0;        ///< The share of the rim that was seen.
  double roughness = 0;  ///< The scatter of that share about the fit, in pixels.

  /// Enough was seen to tell the size and shape by itself.
  [[nodiscard]] bool whole() const { return arc > 0.7; }
};

/// What earlier frames say of an outline's size and shape, which a short arc cannot tell.
class OutlineMemory {
 public:
  /// Keeps `outline` if enough of it was seen.
  void learn(const Outline& outline, Time time);
  [[nodiscard]] const std::optional<Outline>& last() const { return last_; }
  /// By what share the radius may have changed, now that the object is at `centre`.
  [[nodiscard]] double drift(Pixel centre, Time time) const;

 private:
  std::optional<Outline> last_;
  Time time_{};
};

/// The number of equal sectors, counted from +u, in each of which fit_outline wants an edge point.
[[nodiscard]] inline int sector_count(double radius) {
  return std::clamp(static_cast<int>(5 * radius), 10, 80);
}

/// Locates the edge to a fraction of a pixel wherever `edges` show that the rim of `rough` is in
/// view, and fits an outline that ignores what hides the rest. Nothing if too little is in view.
[[nodiscard]] std::optional<Outline> fit_outline(const Frame& frame, const Circle& rough,
                                                 std::span<const EdgePoint> edges,
                                                 const OutlineMemory& memory);

}  // namespace parvis
