#pragma once

#include "cell/config/camera_config.hpp"
#include "cell/config/control_config.hpp"
#include "cell/config/robot_config.hpp"
#include "cell/config/target_config.hpp"
#include "devices/drives/drive_type.hpp"
#include "sim/rig.hpp"

namespace parvis {

struct ViewGridOptions {
  Eigen::Vector3d grid = Eigen::Vector3d::Zero();  ///< Its spacing; 0 for the middle alone.
  ViewModel model = ViewModel::kProjective;
  double settle = 0;  ///< The wait at each point, which must outlast any unknown camera delay.
};

class TaskSetup;
struct GripperOptions;

/// A robot and its drive.
struct CellRobot {
  std::string name;  ///< Empty for the one of [robot] and [drive].
  RobotConfig config;
  const DriveType* drive_type = nullptr;
  std::shared_ptr<DriveOptions> drive{};  ///< Of a device that Parvis has a driver for.
  RobotModel model{};
  std::shared_ptr<const GripperOptions> gripper{};  ///< Null for the drive's own output, if any.
  /// Of a simulated robot that hangs on the ready firmware, and is homed as a real one is.
  std::shared_ptr<DriveOptions> board{};

  [[nodiscard]] bool simulated() const { return drive_type->source == DriveSource::kSimulator; }
  /// Whether the user's program hands its drive to parvis::run.
  [[nodiscard]] bool custom() const { return drive_type->source == DriveSource::kUser; }
  [[nodiscard]] bool has_tool() const { return !drive || drive_type->tool_output || gripper; }

  /// "drive", or "drive left": `what` as a message names it.
  [[nodiscard]] std::string named(const std::string& what) const {
    return name.empty() ? what : what + " " + name;
  }
};

/// A cell file, read and checked. Reading it opens no device.
struct Cell {
  Settings settings;
  std::vector<CellRobot> robots{};  ///< At least one. All are simulated, or none.
  std::vector<CameraConfig> cameras{};
  TargetSpec target{};
  TargetSpec tool{};
  ControlConfig control{};
  std::shared_ptr<const TaskSetup> task{};
  ViewGridOptions view_grid{};
  std::optional<std::filesystem::path> views_file{};

  /// For the simulator alone.
  std::optional<Rig> rig{};
  std::uint64_t seed = 1;

  bool scripted = false;  ///< A script leads the run by Orders, and judges it.

  /// These three are of the first robot, which in most cells is the only one.
  [[nodiscard]] const RobotConfig& robot() const { return robots.front().config; }
  [[nodiscard]] const RobotModel& model() const { return robots.front().model; }
  [[nodiscard]] const DriveOptions* drive() const { return robots.front().drive.get(); }
  [[nodiscard]] std::vector<RobotModel> models() const;

  [[nodiscard]] bool simulated_drive() const { return robots.front().simulated(); }
  /// Whether it runs by the wall clock.
  [[nodiscard]] bool real_time() const {
    return !simulated_drive() || std::ranges::any_of(cameras, [](const auto& camera) {
      return camera.live || camera.remote;
    });
  }
};

/// [robot], or [robots.NAME]; likewise for `table` = "drive".
[[nodiscard]] Section table_of(const Section& root, const std::string& table,
                               const std::string& robot_name);

/// How the cameras know a robot: [tool], or [robots.NAME.mark].
[[nodiscard]] TargetSpec mark_of(const Cell& cell, int robot);

}  // namespace parvis
