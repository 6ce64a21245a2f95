#pragma once

#include "parvis/tracking/sighting.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

/// Finds objects in the frames of one camera. It may remember earlier frames, to search less.
class Detector {
 public:
  virtual ~Detector() = default;

  /// Appends what `frame` shows: 1 to 4 points and a sigma above 0. The caller sets time and role.
  virtual void detect(const Frame& frame, Sightings& found) = 0;
};

}  // namespace parvis
