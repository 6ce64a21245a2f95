#pragma once

#include "jobs/track_job.hpp"
#include "vision/annotate.hpp"

namespace parvis {

struct DetectorContext;

/// What `track` makes of each frame: its rows of the CSV, its counts and its annotation. Detectors
/// work in a frame's own pixels, and all three are in those of the stabiliser's reference picture.
class TrackReport {
 public:
  virtual ~TrackReport() = default;

  /// The caption is to follow the frame's number and time. It is valid until the next call.
  virtual Annotation add(const Frame& frame, int index, double seconds) = 0;
  /// Makes the CSV appear, and fills in the counts.
  virtual void finish(TrackSummary& summary) = 0;
};

/// A row for each frame. `context` must have the stabiliser.
[[nodiscard]] std::unique_ptr<TrackReport> make_single_report(const TrackOptions& options,
                                                              const DetectorContext& context);
/// A row for each object in each frame.
[[nodiscard]] std::unique_ptr<TrackReport> make_objects_report(const TrackOptions& options,
                                                               const DetectorContext& context);

}  // namespace parvis
