#pragma once

#include <array>
#include <cstdint>

#include "parvis/core/fixed_vector.hpp"
#include "parvis/core/time.hpp"

namespace parvis {

/// A place in a picture: u to the right, v down, (0, 0) the centre of the top left pixel.
struct Pixel {
  double u = 0;
  double v = 0;
};

/// What a sighted object is to the cell.
enum class Role : std::uint8_t {
  kNothing,   ///< The frame came and showed nothing: a hidden target, not a dead camera.
  kTarget,    ///< What the robot goes after.
  kTool,      ///< A mark that rides on the platform.
  kLandmark,  ///< A mark fixed to the base or table.
};

/// One object as measured in one frame, never a prediction. This is all that passes from vision
/// to control, and what a run records. The sightings of a frame share `time` and `camera`.
struct Sighting {
  Time time{};     ///< The middle of the exposure.
  int camera = 0;  ///< The camera's index in the cell.
  Role role = Role::kNothing;
  int id = 0;           ///< A marker's number, or which of several like objects this is.
  int point_count = 0;  ///< 1 for a centre, 4 for a marker's corners.
  std::array<Pixel, 4> points{};
  double radius_px = 0;
  double sigma_px = 0;  ///< The standard deviation of each coordinate.

  /// The rest is optional: a detector that does not know leaves the defaults.
  int class_id = -1;     ///< The index of a taught class or of a network's; -1 if unknown.
  double score = 1;      ///< From 0 to 1: how sure the detector is.
  double length_px = 0;  ///< The longer side of the rectangle around the object; 0 if unknown.
  double width_px = 0;
  double angle = 0;   ///< Of the length, in radians from +u towards +v, from -π/2 to π/2.
  bool whole = true;  ///< False while a border cuts the object, which displaces its centre.
};

/// The sightings of one frame.
using Sightings = FixedVector<Sighting, 64>;

}  // namespace parvis
