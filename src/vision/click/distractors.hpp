#pragma once

#include <span>
#include <vector>

#include "vision/objects/detected_object.hpp"

namespace parvis {

/// The other blobs of an object's colours. Each is followed too, so that what was once seen beside
/// the object is never taken for it.
class Distractors {
 public:
  /// `blobs` are not the object.
  void update(Time time, std::span<const DetectedObject> blobs);
  /// How far `blob` is from where a distractor of its size should be; huge if none is near.
  [[nodiscard]] double distance_to(const Circle& blob, Time time) const;

 private:
  struct Track {
    Circle last;
    Time time;
    Pixel velocity{};
    bool has_velocity = false;

    [[nodiscard]] double distance_to(const Circle& blob, Time now) const;
  };

  std::vector<Track> tracks_;
};

}  // namespace parvis
