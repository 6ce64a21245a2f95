#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

[[nodiscard]] std::shared_ptr<const TaskSetup> read_follow_task(const Section& root,
                                                                const Cell& cell);
/// Each robot follows the path in its own base frame.
[[nodiscard]] std::shared_ptr<const TaskSetup> read_path_task(const Section& root,
                                                              const Cell& cell);
/// Goes where Inputs::goal says.
[[nodiscard]] std::shared_ptr<const TaskSetup> read_goal_task(const Section& root,
                                                              const Cell& cell);

/// On a real drive `task` is eased in by SlowStart. For a task that moves the first robot.
[[nodiscard]] std::unique_ptr<Task> eased_in(const Cell& cell, std::unique_ptr<Task> task);

}  // namespace parvis
