#pragma once

#include "cell/cameras/camera_pipeline.hpp"
#include "cell/config/views_file.hpp"
#include "cell/model/cell.hpp"
#include "control/tick/controller.hpp"

namespace parvis {

/// The cell's task and law behind its Guard. `views` are those of select_views(), if the task
/// needs any. Throws JobError for a degenerate view grid, or a path that leaves the robot's reach.
[[nodiscard]] Controller make_controller(const Cell& cell, const StoredViews& views);

/// The cell's own views in the text of a views file; none if it is empty.
[[nodiscard]] StoredViews views_in(const Cell& cell, const std::string& text);

/// What the cameras look for while the cell's task runs.
[[nodiscard]] DetectorSelection detectors_for(const Cell& cell, const StoredViews& views);

}  // namespace parvis
