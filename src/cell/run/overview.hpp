#pragma once

#include "cell/model/run_hook.hpp"

namespace parvis {

/// Writes overview.mp4, which shows a simulated cell from outside. The rig must have an `overview`.
[[nodiscard]] std::shared_ptr<RunHook> make_overview_video();

}  // namespace parvis
