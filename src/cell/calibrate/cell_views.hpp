#pragma once

#include "calibration/view_calibration.hpp"
#include "cell/config/views_file.hpp"
#include "cell/model/cell.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

/// The text of the views file that a run of `cell` is to use: the one that it names; or one made
/// from its plane calibrations; or, with a simulated robot, from a view grid or by fitting a real
/// camera's picture onto the work box. Throws InputError if a real robot has no calibration.
[[nodiscard]] std::string obtain_views(const Cell& cell, JobMonitor& monitor);

/// The stored view of each of the cell's cameras, robot by robot. Throws InputError, naming `file`,
/// if one is missing or was made for other settings.
[[nodiscard]] StoredViews select_views(const Cell& cell, const StoredViews& stored,
                                       const std::string& file);

/// Fits each camera's view. Throws JobError if the view grid was degenerate.
[[nodiscard]] std::vector<ViewResult> fit_views(const Cell& cell, const StoredViews& views);

/// The views, and the robot, as `follow` uses them.
struct HandEye {
  std::vector<View> views;
  ArmModel arm{};
  std::optional<RobotGeometry> geometry{};  ///< If the samples allowed a fit of it.
};

/// Fits lenses and link geometry to the samples, if they fill a volume and that suits them about as
/// well as fit_views does; or else gives the latter's views. Throws as that does.
[[nodiscard]] HandEye fit_hand_eye(const Cell& cell, const StoredViews& views);

}  // namespace parvis
