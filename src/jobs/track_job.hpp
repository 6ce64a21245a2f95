#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>

#include "cell/config/stabilize_config.hpp"
#include "cell/config/target_config.hpp"
#include "core/files.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

struct TrackOptions {
  std::string source;
  std::optional<TargetSpec> target;  ///< Without one, the frames are only stabilised.
  StabilizeSpec stabilize;
  std::optional<std::string> lens_file;

  double max_coast = 1;        ///< Seconds for which an unseen object is predicted.
  double pictures_per_s = 30;  ///< For a folder.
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
  int unsteady = 0;  ///< Frames for which the stabiliser found no map, and kept its last.
  std::string unsteady_cause;
};

/// Follows one object through a recording or a live camera's frames, in constant memory, until they
/// end or `monitor` interrupts. The files appear only if it gets that far.
[[nodiscard]] TrackSummary track(const TrackOptions& options, JobMonitor& monitor);

}  // namespace parvis
