#pragma once

#include "calibration/survey.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/model/cell.hpp"

namespace parvis {

/// The DetectorSelection::job of the detectors below.
inline constexpr const char* kPlatformJob = "boards";

/// Throws InputError for a cell of several.
void require_one_robot(const Cell& cell);

/// Moves the robot through `count` informative poses and measures them with the cell's cameras: by
/// [boards.platform] if there is one, or else by the tool's mark, which on a Delta needs two.
/// Throws InputError for a cell that cannot do this, JobError if the cameras saw too little, and
/// SafetyStop as a CalibrationMover does.
[[nodiscard]] Survey survey_robot(const Cell& cell, GeometryChoice choice, int count,
                                  CellIoOptions options, JobMonitor& monitor);

/// What the cameras are to look for on the platform: its board, with the base's, or else its mark.
/// Throws InputError if the cell has no camera that can see its robot.
[[nodiscard]] DetectorSelection platform_detectors(const Cell& cell);

}  // namespace parvis
