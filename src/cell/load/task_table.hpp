#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

/// The task that `task.type` names. All of `cell` but its task and rig has been read.
[[nodiscard]] std::shared_ptr<const TaskSetup> read_task(const Section& root, const Cell& cell);

}  // namespace parvis
