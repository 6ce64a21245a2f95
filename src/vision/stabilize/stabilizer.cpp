#include "vision/stabilize/stabilizer.hpp"

#include <opencv2/imgproc.hpp>

#include "vision/picture.hpp"

namespace parvis {
namespace {

Pixel scaled_about(Pixel centre, Pixel pixel, double scale) {
  return {centre.u + scale * (pixel.u - centre.u), centre.v + scale * (pixel.v - centre.v)};
}

}  // namespace

std::optional<Pixel> Stabilizer::to_reference(Pixel pixel, double height) const {
  const auto ideal = lens_.undistort({pixel.u, pixel.v});
  if (!ideal) return {};
  return scaled_about(nadir_, project(homography_, {ideal->x(), ideal->y()}), shrink(height));
}

std::optional<Pixel> Stabilizer::from_reference(Pixel pixel, double height) const {
  const Pixel ideal = project(inverse_, scaled_about(nadir_, pixel, 1 / shrink(height)));
  const auto real = lens_.distort({ideal.u, ideal.v});
  if (!real) return {};
  return Pixel{real->x(), real->y()};
}

std::optional<Sighting> Stabilizer::to_reference(Sighting sighting, double height) const {
  if (sighting.point_count == 0) return sighting;
  const Pixel centre = centre_of(sighting);
  const auto middle = to_reference(centre, height);
  const auto right = to_reference(Pixel{centre.u + 1, centre.v}, height);
  const auto below = to_reference(Pixel{centre.u, centre.v + 1}, height);
  if (!middle || !right || !below) return {};
  for (int i = 0; i < sighting.point_count; ++i) {
    const auto point =
        sighting.point_count == 1 ? middle : to_reference(sighting.points[i], height);
    if (!point) return {};
    sighting.points[i] = *point;
  }
  const double scale = std::sqrt(std::abs((right->u - middle->u) * (below->v - middle->v) -
                                          (right->v - middle->v) * (below->u - middle->u)));
  sighting.radius_px *= scale;
  if (sighting.length_px > 0) {
    const double c = std::cos(sighting.angle);
    const double s = std::sin(sighting.angle);
    const Pixel along{c * (right->u - middle->u) + s * (below->u - middle->u),
                      c * (right->v - middle->v) + s * (below->v - middle->v)};
    const double stretch = distance(along, {});
    sighting.length_px *= stretch;
    sighting.width_px *= scale * scale / stretch;
    sighting.angle = std::atan(along.v / along.u);
  }
  sighting.sigma_px = scale * std::hypot(sighting.sigma_px, sigma_px_);
  return sighting;
}

Frame Stabilizer::warp(const Frame& frame) const {
  // The map is smooth, so it is computed on a coarse grid that overhangs the picture.
  constexpr int kPitch = 8;
  cv::Mat2f grid(frame.height / kPitch + 3, frame.width / kPitch + 3);
  for (int row = 0; row < grid.rows; ++row) {
    for (int column = 0; column < grid.cols; ++column) {
      const Pixel from = from_reference({(column - 0.5) * kPitch - 0.5, (row - 0.5) * kPitch - 0.5})
                             .value_or(Pixel{-1e4, -1e4});
      grid(row, column) = cv::Vec2d(from.u, from.v);
    }
  }
  cv::resize(grid, grid, {}, kPitch, kPitch);
  cv::Mat steady;
  cv::remap(as_mat(frame), steady, grid(cv::Rect(kPitch, kPitch, frame.width, frame.height)),
            cv::noArray(), cv::INTER_LINEAR);
  return as_frame(steady, frame.time);
}

void Stabilizer::set_homography(const cv::Matx33d& homography, double sigma_px) {
  homography_ = homography * (1 / homography(2, 2));
  inverse_ = homography_.inv();
  sigma_px_ = sigma_px;
}

bool Stabilizer::fail(std::string problem) {
  problem_ = std::move(problem);
  return false;
}

// By similar triangles, what is above the plane appears that much further from the nadir.
double Stabilizer::shrink(double height) const {
  return camera_height_ ? 1 - height / *camera_height_ : 1;
}

}  // namespace parvis
