#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

/// Null if there is none of that name.
[[nodiscard]] const TaskType* find_task_type(std::string_view name);

/// The task that `task.type` names. All of `cell` but its task and rig has been read.
[[nodiscard]] std::shared_ptr<const TaskSetup> read_task(const Section& root, const Cell& cell);

}  // namespace parvis
