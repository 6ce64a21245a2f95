#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/cell_io.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

/// Turns each joint of a real Delta a few degrees to and fro where it stands, and throws JobError
/// if the cameras show that one turns the wrong way. `io` looks for the tool's marker.
///
/// Over so small a motion a camera is a scaled orthographic projection: the 2 × 3 map from the
/// marker's moves to its pixels has two equal singular values. That holds only for the moves that
/// the robot really made, so the map is fitted for each choice of the joints' signs. If no choice
/// is clearly better than the cell's, or the marker is not seen, the test passes.
void check_joint_directions(const Cell& cell, CellIo& io, JobMonitor& monitor);

}  // namespace parvis
