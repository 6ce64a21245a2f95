#pragma once

#include "cell/model/cell.hpp"
#include "cell/setups/pick_bins.hpp"
#include "core/job_monitor.hpp"
#include "vision/geometry.hpp"

namespace parvis {

class Simulator;

/// The rectangle that a user would draw about the simulated belt or table in the camera's picture.
[[nodiscard]] Window drawn_region(Simulator& simulator, const SimCameraSpec& camera);

/// A simulated user sets a pick up: draws the region, and teaches each class that is lacking. With
/// `by_touch` the user also times the LED, touches marks and shows the robot its trays. The user
/// sees the truth, as anybody at the robot does, but the result is only what the robot and the
/// camera measure. Gives it as KEY=VALUE. Throws JobError if the calibration is rejected.
[[nodiscard]] std::vector<std::string> rehearse_pick_setup(const Cell& given,
                                                           const BinContents& contents,
                                                           bool by_touch, JobMonitor& monitor);

}  // namespace parvis
