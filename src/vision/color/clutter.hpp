#pragma once

#include <vector>

#include "vision/color/blobs.hpp"

namespace parvis {

/// What else had the object's colour when the object was last seen. Such things mostly stay where
/// they are, so whatever turns up in their place while the object is hidden is not the object.
class Clutter {
 public:
  /// `finder` has just searched the whole frame.
  void note(const BlobFinder& finder, const Circle& object);
  void clear();

  /// Whether `blob`, one of the finder's, is clutter that was noted.
  [[nodiscard]] bool explains(const BlobFinder& finder, const Blob& blob) const;

 private:
  [[nodiscard]] int overlap(const Run& run) const;

  double object_radius_ = 0;
  std::vector<Blob> largest_;  // these are known again after a camera's sway
  std::vector<Run> runs_;      // and these after leaves have joined or parted
};

}  // namespace parvis
