#pragma once

#include <Eigen/Core>

#include "cell/config/target_config.hpp"
#include "cell/model/detector_selection.hpp"

namespace parvis {

struct BeltLayout;
struct Cell;

/// [task.bins]: where each bin is, and which parts go into it. Parts are known by their colours, or
/// by their classes if [target] is a detector of many objects.
struct PickBins {
  std::vector<std::string> names;
  std::vector<Eigen::Vector3d> positions;
  std::vector<ColorRange> colors;  ///< With classes, only for the simulator to paint them in.
  std::vector<std::string> classes;

  /// Sets the detector of parts. The id of its sightings is their bin's index.
  void select_detector(const TargetSpec& target, DetectorSelection& selection) const;
};

[[nodiscard]] PickBins read_pick_bins(const Section& bins, const Cell& cell,
                                      const BeltLayout& belt);

}  // namespace parvis
