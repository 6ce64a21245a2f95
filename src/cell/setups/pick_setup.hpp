#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

[[nodiscard]] std::shared_ptr<const TaskSetup> read_pick_task(const Section& root,
                                                              const Cell& cell);

}  // namespace parvis
