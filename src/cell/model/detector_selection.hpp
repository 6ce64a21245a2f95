#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cell/config/camera_config.hpp"
#include "parvis/vision/detector.hpp"

namespace parvis {

struct DetectorContext;

using DetectorMaker = std::function<std::unique_ptr<Detector>(int camera, const DetectorContext&)>;

/// What a cell's cameras are to look for.
struct DetectorSelection {
  bool target = true;
  bool tool = true;
  /// Makes a further detector for a camera, whose sightings count as landmarks.
  std::function<std::unique_ptr<Detector>(int camera)> landmarks{};
  /// For each camera, the size that its views were made for, or 0 × 0 for any.
  std::vector<PictureSize> sizes{};
  /// If given, these take the place of [target] and [tool].
  DetectorMaker target_detector{};
  DetectorMaker tool_detector{};
  std::string job{};  ///< Names these detectors, so that a camera node can make the same.
  /// Whether a colour detector gives the other blobs of its colour too, after its own choice.
  bool candidates = false;
};

}  // namespace parvis
