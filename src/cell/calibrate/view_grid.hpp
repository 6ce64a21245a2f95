#pragma once

#include "cell/config/views_file.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/model/cell.hpp"

namespace parvis {

/// The DetectorSelection::job of the detectors below.
[[nodiscard]] inline std::string mark_job(const CellRobot& robot) { return "mark-" + robot.name; }

/// Looks for a robot's mark alone, as the tool.
[[nodiscard]] DetectorSelection mark_detectors(const Cell& cell, int robot);

/// The name of a camera's view of a robot: its own, or with several robots "CAMERA/ROBOT".
[[nodiscard]] std::string view_name(const CameraConfig& camera, const CellRobot& robot);

/// Moves each robot through a grid in its work box, and notes where each camera sees its marker.
/// Gives the first robot's views, then the second's.
/// Throws JobError if a camera cannot find the marker, and SafetyStop as a CalibrationMover does.
[[nodiscard]] StoredViews run_view_grid(const Cell& cell, CellIoOptions options,
                                        JobMonitor& monitor);

/// Likewise, going on from the samples in `views`. Whatever it throws, `views` has all so far.
void continue_view_grid(const Cell& cell, CellIoOptions options, JobMonitor& monitor,
                        StoredViews& views);

}  // namespace parvis
