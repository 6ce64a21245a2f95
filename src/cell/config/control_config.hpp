#pragma once

#include "cell/config/camera_config.hpp"
#include "control/guard_options.hpp"
#include "tasks/follow_task.hpp"

namespace parvis {

/// The tables [task], [control] and [guard], and the places and sizes in [target] and [tool].
struct ControlConfig {
  std::string law;
  std::optional<double> duration;
  FollowOptions follow;
  GuardOptions guard;
  double slow_speed = 0;  ///< Of the joints, on the way to a start or a calibration pose.
};

[[nodiscard]] ControlConfig read_control_config(const Section& root, const RobotModel& robot,
                                                const std::vector<CameraConfig>& cameras,
                                                bool simulated_drive);

/// [x, y, z] in mm, or [x, y] with z = 0.
[[nodiscard]] Eigen::Vector3d read_vector_mm(const Section& section, std::string_view key,
                                             const Eigen::Vector3d& fallback);

}  // namespace parvis
