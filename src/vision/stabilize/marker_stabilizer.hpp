#pragma once

#include <memory>
#include <vector>

#include "parvis/optics/lens.hpp"
#include "parvis/tracking/sighting.hpp"
#include "vision/color/color_range.hpp"

namespace parvis {

class Stabilizer;

/// Round marks of one colour at known places on a plane, in metres. Seen from the camera, y is a
/// quarter turn anticlockwise from x.
struct MarkerLayout {
  std::vector<Eigen::Vector2d> places;
  ColorRange color;
  /// One mark of another colour, which tells which way round a symmetric pattern lies.
  std::optional<Eigen::Vector2d> origin;
  ColorRange origin_color;
  /// The lens above the plane. Without it, it is found from the marks' perspective, which takes a
  /// lens calibration or a tilt of 5° or more.
  std::optional<double> camera_height;
};

inline constexpr std::size_t kMaxMarkers = 100;

/// Throws InputError for too few or too many marks, two in one place, or marks in a line.
void check_layout(const MarkerLayout& layout);

/// The reference picture of a marker stabiliser: the plane from straight above, x to the right and
/// y up, with the marks filling 80% of a frame. It depends on nothing but the layout and the
/// frame's size, and so is the same in every run.
class PlanView {
 public:
  PlanView(const MarkerLayout& layout, int width, int height);

  [[nodiscard]] Pixel pixel_of(const Eigen::Vector2d& place) const {
    return {middle_.u + scale_ * (place.x() - centre_.x()),
            middle_.v - scale_ * (place.y() - centre_.y())};
  }
  [[nodiscard]] double pixels_per_metre() const { return scale_; }

 private:
  Pixel middle_;
  Eigen::Vector2d centre_;
  double scale_;
};

/// A stabiliser that finds the marks in each frame. Any five that are not in a line will do.
/// Without a `lens` it learns the radial distortion from them as it goes. Throws as check_layout
/// does.
[[nodiscard]] std::unique_ptr<Stabilizer> make_marker_stabilizer(
    const MarkerLayout& layout, const std::optional<Lens>& lens = {});

}  // namespace parvis
