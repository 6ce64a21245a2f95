#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cell/config/board_config.hpp"
#include "cell/config/robot_config.hpp"
#include "robot/placement.hpp"
#include "sim/rig.hpp"

namespace parvis {

struct PlacedRobot {
  RobotConfig config;
  Placement X_WB;
  DriveMode mode = DriveMode::kVelocity;
};

/// What the rest of a cell file tells the simulator: the things that a user would know too.
struct SimContext {
  RobotConfig robot;
  /// The cameras whose source is "sim", in the file's order. Without any there is no target.
  std::vector<std::string> cameras;
  SimMarker tool;                            ///< A diameter of 0 stands for the scene's usual one.
  SimMarker target;                          ///< Likewise.
  std::vector<Eigen::Vector2d> landmarks{};  ///< The known markers on the table, if any.
  std::optional<Eigen::Vector2d> origin_mark{};
  std::vector<BoardConfig> boards{};
  std::optional<DriveMode> mode{};  ///< By default velocity for a Delta, and position for a 3-RRR.
  /// If there are several: all of them, `robot` first.
  std::vector<PlacedRobot> robots{};
  /// May give the rig an actor, which then takes the place of the scene and the motion.
  std::function<void(Rig&)> stage{};
  std::uint64_t seed = 1;  ///< Draws the values that are given as ranges.
};

/// Reads the table [sim], which holds all that only the simulator may know. Throws InputError.
[[nodiscard]] Rig read_sim_config(const Section& sim, const SimContext& context);

}  // namespace parvis
