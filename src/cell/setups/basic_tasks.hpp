#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

extern const TaskType kFollowTask;
/// Each robot follows the path in its own base frame.
extern const TaskType kPathTask;
/// Goes where Inputs::goal says.
extern const TaskType kGoalTask;

/// On a real drive `task` is eased in by SlowStart. For a task that moves the first robot.
[[nodiscard]] std::unique_ptr<Task> eased_in(const Cell& cell, std::unique_ptr<Task> task);

}  // namespace parvis
