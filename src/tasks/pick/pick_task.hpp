#pragma once

#include <memory>

#include "control/task.hpp"
#include "optics/view.hpp"
#include "tasks/pick/pick_options.hpp"

namespace parvis {

/// Picks the parts that one camera sees on a belt or table, and puts each into the bin or tray of
/// its kind.
///
/// A target sighting's id is its kind, or kNoBin. Every part ends in one notice: "placed" if a
/// sensor or the camera bears that out, "placed_unverified" if neither can tell, or else why it was
/// let go. Throws JobError if the belt or a bin is out of reach.
[[nodiscard]] std::unique_ptr<Task> make_pick_task(const RobotModel& robot, View view,
                                                   const PickOptions& options);

}  // namespace parvis
