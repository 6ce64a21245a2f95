#pragma once

#include <vector>

#include "parvis/vision/detector.hpp"
#include "vision/color/blob_measure.hpp"

namespace parvis {

/// Finds every part of several colours in each frame. A sighting's id is its colour's index.
///
/// Round parts are measured by their rims, so they may touch and be up to half hidden. Others are
/// measured by their centroids, and are left out while they are cut or smaller than usual. Only
/// what travels tells the usual size, so that clutter beside the belt does not.
class ColorPartsDetector final : public Detector {
 public:
  ColorPartsDetector(const std::vector<ColorRange>& colors, Shape shape, RadiusRange radii);

  void detect(const Frame& frame, Sightings& found) override;

 private:
  struct Path {
    Pixel start;
    Circle last;
  };
  struct Kind {
    ColorRange color;
    double usual_radius = 0;    // of whole parts; 0 until one has been seen
    std::vector<Path> paths{};  // of the last frame's blobs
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
