#pragma once

#include <vector>

#include "parvis/vision/detector.hpp"
#include "vision/color/blob_measure.hpp"

namespace parvis {

/// Finds every part of several colours in each frame. A sighting's id is its colour's index.
///
/// Round parts are measured by their rims, so they may touch and be up to half hidden. Others are
/// measured by their centroids, and are left out while they are cut or smaller than usual.
class PartsDetector final : public Detector {
 public:
  PartsDetector(const std::vector<ColorRange>& colors, Shape shape, RadiusRange radii);

  void detect(const Frame& frame, Sightings& found) override;

 private:
  struct Kind {
    ColorRange color;
    double usual_radius = 0;  // of whole parts; 0 until one has been seen
  };

  /// Adds the discs that touch in `blob`, if that is what it is.
  bool split(const Frame& frame, const Blob& blob, std::vector<BlobMeasurement>& parts) const;
  [[nodiscard]] std::vector<BlobMeasurement> find(const Frame& frame, const Kind& kind);

  std::vector<Kind> kinds_;
  Shape shape_;
  RadiusRange radii_;
  BlobFinder finder_;
};

}  // namespace parvis
