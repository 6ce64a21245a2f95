#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"
#include "parvis/vision/detection.hpp"

namespace parvis {

/// Puts `detect` in the place of [target], whose `class` and `region` still apply. Throws
/// InputError if the cell's task would never call it.
[[nodiscard]] std::shared_ptr<RunHook> make_callers_detections(const Cell& cell,
                                                               DetectionFunction detect);

}  // namespace parvis
