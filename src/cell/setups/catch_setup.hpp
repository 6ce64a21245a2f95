#pragma once

#include "calibration/hand_fit.hpp"
#include "cell/model/task_setup.hpp"

namespace parvis {

/// Three Deltas catch a falling cube.
extern const TaskType kCatchTask;

/// Fits the robots and the cameras together, to the views that select_views gives.
[[nodiscard]] HandFit fit_hand_views(const Cell& cell, const StoredViews& views);

/// Counts the drops of a run. On the simulator it also starts them, judges them by what really
/// happened, and ends the run after the last.
[[nodiscard]] std::shared_ptr<RunHook> make_catch_score();

}  // namespace parvis
