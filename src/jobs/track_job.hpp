#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "cell/config/stabilize_config.hpp"
#include "cell/config/target_config.hpp"
#include "core/files.hpp"
#include "core/job_monitor.hpp"
#include "vision/click/recorded_click.hpp"

namespace parvis {

struct TrackOptions {
  std::string source;
  std::optional<TargetSpec> target;  ///< Without one, the frames are only stabilised.
  StabilizeSpec stabilize;
  std::optional<std::string> lens_file;

  double max_coast = 1;                ///< Seconds for which an unseen object is predicted.
  std::optional<double> frames_per_s;  ///< For a recording that has no times of its own.
  std::optional<double> duration;

  std::optional<std::string> csv;
  std::optional<std::string> homographies;
  std::optional<std::string> video;
  Overwrite overwrite = Overwrite::kRefuse;
};

struct TrackSummary {
  int frames = 0;
  int seen = 0;
  int predicted = 0;
  int lost = 0;
  double seconds = 0;
  int width = 0;
  int height = 0;
  std::optional<ColorRange> picked_color;
  std::set<int> marker_ids;
  /// For a detector of many objects: how many of each class were ever wholly in view.
  std::map<std::string, int> parts;
  int unsteady = 0;  ///< Frames for which the stabiliser found no map, and kept its last.
  std::string unsteady_cause;
};

/// Opens the source, which must not be a live camera.
[[nodiscard]] RecordingOpener recording_of(const TrackOptions& options);

/// Follows an object, or many, through a recording or a live camera's frames, in constant memory,
/// until they end or `monitor` interrupts. The files appear only if it gets that far.
[[nodiscard]] TrackSummary track(const TrackOptions& options, JobMonitor& monitor);

}  // namespace parvis
