#pragma once

#include <cstdint>
#include <vector>

#include "vision/color/color_range.hpp"
#include "vision/geometry.hpp"

namespace parvis {

/// The pixels of row `v` with begin <= u < end.
struct Run {
  int v = 0;
  int begin = 0;
  int end = 0;

  bool operator==(const Run&) const = default;
};

/// Adds a pixel, which must come after all of `runs` in reading order.
inline void extend_runs(std::vector<Run>& runs, int u, int v) {
  if (runs.empty() || runs.back().v != v || runs.back().end != u) runs.push_back({v, u, u});
  ++runs.back().end;
}

/// Replaces `runs` with the pixels of `window` that `range` holds, in reading order. One pass, with
/// the widest vectors that this processor has, and no picture in between.
void find_runs(const Frame& frame, const Window& window, const ColorRange& range,
               std::vector<Run>& runs);

/// The same, pixel by pixel: the definition that the vector code is tested against.
void find_runs_plainly(const Frame& frame, const Window& window, const ColorRange& range,
                       std::vector<Run>& runs);

}  // namespace parvis
