#pragma once

#include "cell/io/open_cell_io.hpp"
#include "cell/model/cell.hpp"

namespace parvis {

/// The DetectorSelection::job of the detectors below.
inline constexpr const char* kMarkPairJob = "pair";

/// Two positions in the base frame.
using MarkPair = std::array<Eigen::Vector3d, 2>;

/// Locates two marks of the target's colour through the views of the cell's first two
/// cameras: at each of `pose_count` poses, or once where the robot stands if that is 0. Poses at
/// which a mark is hidden are left out. Throws JobError if that is all of them.
[[nodiscard]] std::vector<MarkPair> measure_mark_pair(const Cell& cell, int pose_count,
                                                      CellIoOptions options, JobMonitor& monitor);

/// Finds both marks, as landmarks. `cell` must outlive it.
[[nodiscard]] DetectorSelection mark_pair_detectors(const Cell& cell);

}  // namespace parvis
