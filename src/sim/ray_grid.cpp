#include "sim/ray_grid.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

// The derivative of r (1 + k1 r² + k2 r⁴).
double lens_slope(const SimCameraSpec& spec, double r2) {
  return 1 + (3 * spec.k1 + 5 * spec.k2 * r2) * r2;
}

double lens_factor(const SimCameraSpec& spec, double r2) {
  return 1 + (spec.k1 + spec.k2 * r2) * r2;
}

// The s for which the ray s (x, y) lands on the point (x, y) of the picture.
double undistortion(const SimCameraSpec& spec, double r2) {
  double s = 1;
  for (int iteration = 0; iteration < 20; ++iteration) {
    const double step = (s * lens_factor(spec, r2 * s * s) - 1) / lens_slope(spec, r2 * s * s);
    s -= step;
    if (std::abs(step) < 1e-6) break;
  }
  return s;
}

}  // namespace

RayGrid::RayGrid(const SimCameraSpec& spec)
    : width(spec.width),
      height(spec.height),
      columns((width + kSide - 1) / kSide),
      rows((height + kSide - 1) / kSide) {
  tiles.reserve(static_cast<std::size_t>(columns) * rows);
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      const double x = ((column + 0.5) * kSide - width / 2.0 - spec.centre_offset.x()) / spec.focal;
      const double y = ((row + 0.5) * kSide - height / 2.0 - spec.centre_offset.y()) / spec.focal;
      const double r2 = x * x + y * y;
      const double s = undistortion(spec, r2);
      const double bend =  // 2 ds/dr²
          -2 * (spec.k1 + 2 * spec.k2 * r2 * s * s) * s * s * s / lens_slope(spec, r2 * s * s);
      const auto per_pixel = [&](double value) { return static_cast<float>(value / spec.focal); };
      tiles.push_back({static_cast<float>(s * x), static_cast<float>(s * y),
                       per_pixel(s + bend * x * x), per_pixel(s + bend * y * y),
                       per_pixel(bend * x * y)});
      widest_pixel = std::max(widest_pixel, std::max(s, s + bend * r2) / spec.focal);
    }
  }
}

// The picture folds where the slope is 0; this keeps a little clear of that.
bool RayGrid::lens_is_possible(const SimCameraSpec& spec) noexcept {
  constexpr double kMinSlope = 0.25;
  const double corner =
      (std::hypot(spec.width, spec.height) / 2 + spec.centre_offset.norm() + kSide) / spec.focal;
  for (int step = 0;; ++step) {
    const double r = corner * step / 200;
    if (lens_slope(spec, r * r) < kMinSlope) return false;
    if (r * lens_factor(spec, r * r) > corner) return true;
  }
}

Eigen::Vector2d RayGrid::project(const SimCameraSpec& spec, const Eigen::Vector3d& p_CO) noexcept {
  const Eigen::Vector2d ray = p_CO.head<2>() / p_CO.z();
  return spec.focal * lens_factor(spec, ray.squaredNorm()) * ray + spec.centre_offset +
         Eigen::Vector2d(spec.width - 1, spec.height - 1) / 2;
}

}  // namespace parvis
