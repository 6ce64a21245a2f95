#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace parvis {

/// The wrist's angles at the grip and at the release.
struct WristTurn {
  double grip = 0;
  double release = 0;
};

/// The shortest turn that is the same as `wanted` to a part of this `symmetry`, begun as near to
/// `now` as the limits `min` and `max` allow. A wrist whose range is too small does what it can.
[[nodiscard]] inline WristTurn shortest_turn(double wanted, int symmetry, double now, double min,
                                             double max) noexcept {
  const double shortest =
      symmetry > 0 ? std::remainder(wanted, 2 * std::numbers::pi / symmetry) : 0;
  const double turn = std::clamp(shortest, min - max, max - min);
  const double grip = std::min(std::max(now, min - std::min(turn, 0.0)), max - std::max(turn, 0.0));
  return {grip, grip + turn};
}

}  // namespace parvis
