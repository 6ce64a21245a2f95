#include "vision/objects/detected_object.hpp"

#include <fmt/core.h>

#include <numbers>

#include "parvis/core/error.hpp"

namespace parvis {

void set_rectangle(DetectedObject& object, double along, double across, double direction) {
  object.length = std::max(along, across);
  object.width = std::min(along, across);
  object.angle =
      std::remainder(direction + (across > along ? std::numbers::pi / 2 : 0), std::numbers::pi);
}

Sighting sighting_of(const DetectedObject& object) {
  Sighting sighting = sighting_of(object, object.sigma_px);
  sighting.class_id = object.class_id;
  sighting.score = object.score;
  sighting.length_px = object.length;
  sighting.width_px = object.width;
  sighting.angle = object.angle;
  sighting.whole = object.whole;
  return sighting;
}

bool encloses(const DetectedObject& object, Pixel point, double scale) {
  const Pixel off{point.u - object.centre.u, point.v - object.centre.v};
  const double along = off.u * std::cos(object.angle) + off.v * std::sin(object.angle);
  const double across = off.v * std::cos(object.angle) - off.u * std::sin(object.angle);
  return std::abs(along) < scale * object.length / 2 && std::abs(across) < scale * object.width / 2;
}

Window ObjectFinder::region(const Frame& frame) const {
  const Window whole = Window::whole(frame);
  if (region_ && region_->joined(whole) != whole) {
    throw InputError(fmt::format(
        "the region {},{},{},{} reaches outside the {} x {} picture; it is X,Y,WIDTH,HEIGHT in "
        "pixels, from the top left",
        region_->left, region_->top, region_->width(), region_->height(), frame.width,
        frame.height));
  }
  return region_.value_or(whole);
}

}  // namespace parvis
