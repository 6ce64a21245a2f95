#pragma once

#include "vision/color/color_range.hpp"
#include "vision/geometry.hpp"

namespace parvis {

/// The colours of the object at `point`: all of it, lit and shaded, and as much more as can be had
/// without taking in the rest of this frame. Throws InputError if the point is outside the frame or
/// on nothing that stands out.
[[nodiscard]] ColorRange pick_color(const Frame& frame, Pixel point);

}  // namespace parvis
