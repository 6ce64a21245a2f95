#pragma once

#include "tasks/pick/belt_watch.hpp"
#include "tasks/pick/pick_reach.hpp"

namespace parvis {

struct PickChoice {
  int slot = 0;            ///< The part's, in the tracker.
  double travel_time = 0;  ///< Roughly, to where it comes into reach.
};

/// The part to set off for now, if any, with the cup at `cup` on the belt. Why a part is not to be
/// had is noted in its record.
[[nodiscard]] std::optional<PickChoice> choose_part(const PickReach& reach, BeltWatch& watch,
                                                    const Eigen::Vector2d& cup, Time now) noexcept;

}  // namespace parvis
