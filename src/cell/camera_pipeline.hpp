#pragma once

#include <functional>
#include <memory>

#include "cell/camera_config.hpp"
#include "cell/station.hpp"
#include "core/observer.hpp"
#include "optics/lens.hpp"
#include "parvis/vision/detector.hpp"

namespace parvis {

struct Cell;
struct DetectorContext;

using DetectorMaker = std::function<std::unique_ptr<Detector>(int camera, const DetectorContext&)>;

/// What a station's cameras are to look for.
struct Lookout {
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
};

/// One camera's side of the loop: from a frame to the sightings that the tick gets.
class CameraPipeline {
 public:
  CameraPipeline(const Cell& cell, int camera, const Lookout& lookout, Observer& observer);

  /// Gives at least one sighting, if only of nothing. Throws InputError if the picture's size is
  /// not that of the camera's calibrations, and JobError if the camera cannot be steadied at all.
  const Sightings& process(const Frame& frame);
  /// The frame last processed, for display.
  [[nodiscard]] Shot shot() const;

  /// Throws as process() does.
  void check_size(const Frame& frame) const;

 private:
  struct Search {
    Role role;
    std::unique_ptr<Detector> detector;
    double height = 0;  // of the object above the landmarks
  };

  [[nodiscard]] bool steady(const Frame& frame);

  CameraConfig config_;
  int index_;
  PictureSize size_;
  std::optional<Lens> lens_;
  std::shared_ptr<Stabilizer> stabilizer_;
  std::optional<Time> first_time_;
  bool ever_steady_ = false;
  std::vector<Search> searches_;
  Frame frame_;
  Sightings raw_;
  Sightings sightings_;
};

}  // namespace parvis
