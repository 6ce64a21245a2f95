#pragma once

#include "cell/config/target_config.hpp"
#include "cell/model/detector_selection.hpp"
#include "tasks/pick/pick_options.hpp"

namespace parvis {

struct Cell;

/// Which parts go into each of [task.bins]. They are known by their colours, or by their classes if
/// [target] is a detector of many objects.
struct BinContents {
  std::vector<ColorRange> colors;  ///< With classes, only for the simulator to paint them in.
  std::vector<std::string> classes;

  /// Whether `parts` has yet to be shown this bin's class.
  [[nodiscard]] bool untaught(const TargetSpec& target, std::size_t bin) const;
  /// Sets the detector of parts. The id of its sightings is their bin's index, or kNoBin.
  void select_detector(const Cell& cell, DetectorSelection& selection) const;
};

/// Fills in `options.bins`. All else of `options` has been read.
[[nodiscard]] BinContents read_pick_bins(const Section& bins, const Cell& cell,
                                         PickOptions& options);

}  // namespace parvis
