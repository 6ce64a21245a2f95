#pragma once

#include "cell/model/run_hook.hpp"

namespace parvis {

/// Keeps the attempts of a `pick` run. If the camera `sees_simulator`, it starts the belt there,
/// takes each outcome from it, and ends the run after the last part. Otherwise it goes by the
/// task's notices. `kinds` has the bins' names.
[[nodiscard]] std::shared_ptr<RunHook> make_pick_score(std::vector<std::string> kinds,
                                                       bool sees_simulator, bool scripted = false);

}  // namespace parvis
