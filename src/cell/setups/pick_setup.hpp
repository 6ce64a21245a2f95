#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

extern const TaskType kPickTask;

}  // namespace parvis
