#pragma once

#include "cell/cell.hpp"
#include "cell/open_station.hpp"
#include "cell/views_file.hpp"

namespace parvis {

/// How the cameras know a robot: [tool], or [robots.NAME.mark].
[[nodiscard]] TargetSpec mark_of(const Cell& cell, int robot);
/// Looks for that mark alone, as the tool.
[[nodiscard]] Lookout mark_lookout(const Cell& cell, int robot);

/// The name of a camera's view of a robot: its own, or with several robots "CAMERA/ROBOT".
[[nodiscard]] std::string view_name(const CameraConfig& camera, const CellRobot& robot);

/// Moves each robot through a grid in its work box, and notes where each camera sees its marker.
/// Gives the first robot's views, then the second's.
/// Throws JobError if a camera cannot find the marker, and SafetyStop as a Session does.
[[nodiscard]] StoredViews run_pre_plan(const Cell& cell, StationOptions options,
                                       Observer& observer);

}  // namespace parvis
