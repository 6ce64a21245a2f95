#pragma once

#include "calibration/latency_fit.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/model/cell.hpp"

namespace parvis {

/// Rocks each joint by 2° about the middle of the work box for some seconds, and compares commands,
/// encoders and pictures. Gives drive.lag_ms with the drive's other keys, then each
/// cameras.NAME.delay_ms, as the cell should have them. Of several robots it rocks the first.
/// Throws as survey_robot does.
[[nodiscard]] std::vector<NamedTime> measure_latency(const Cell& cell, CellIoOptions options,
                                                     JobMonitor& monitor);

/// Only the cameras' delays, by two seconds of brisker rocking.
[[nodiscard]] std::vector<NamedTime> measure_camera_delays(const Cell& cell, JobMonitor& monitor);

/// Adds KEY=VALUE for a time that was not rejected, and for its details.
void add_overrides(const NamedTime& time, std::vector<std::string>& overrides);

}  // namespace parvis
