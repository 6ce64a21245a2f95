#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

struct PickOptions;

extern const TaskType kPickTask;

/// The belt or table, the parts and the bins, with what a calibration has found of them. Null
/// unless the cell's task is `pick`.
[[nodiscard]] const PickOptions* pick_options(const Cell& cell);

}  // namespace parvis
