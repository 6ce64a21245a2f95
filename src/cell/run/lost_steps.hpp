#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"

namespace parvis {

/// Ends the run of a stepper robot whose marker is far from where its steps put it. A small offset
/// is the task's to make up for. Null for other motors.
[[nodiscard]] std::shared_ptr<RunHook> make_lost_steps_watch(const Cell& cell);

}  // namespace parvis
