#pragma once

#include <functional>
#include <memory>

#include "cell/config/camera_config.hpp"
#include "cell/model/cell_io.hpp"
#include "cell/model/detector_selection.hpp"
#include "core/job_monitor.hpp"
#include "parvis/optics/lens.hpp"
#include "parvis/vision/detector.hpp"

namespace parvis {

struct Cell;

/// One camera's side of the loop: from a frame to the sightings that the tick gets.
class CameraPipeline {
 public:
  CameraPipeline(const Cell& cell, int camera, const DetectorSelection& selection,
                 JobMonitor& monitor);

  /// Gives at least one sighting, if only of nothing. Throws InputError if the picture's size is
  /// not that of the camera's calibrations, and JobError if the camera cannot be steadied at all.
  const Sightings& process(const Frame& frame);
  /// The frame last processed, for display.
  [[nodiscard]] AnnotatedFrame annotated() const;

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
  bool ever_stabilized_ = false;
  std::vector<Search> searches_;
  Frame frame_;
  Sightings raw_;
  Sightings sightings_;
};

}  // namespace parvis
