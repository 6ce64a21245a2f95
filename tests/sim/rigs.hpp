#pragma once

#include <string>
#include <vector>

#include "cell/config/sim_config.hpp"
#include "parvis/core/units.hpp"
#include "sim/simulator.hpp"

namespace parvis::test {

inline constexpr const char* kDeltaRobot = R"([robot]
type = "delta"
base_radius_mm = 150
platform_radius_mm = 50
upper_arm_mm = 200
forearm_mm = 400
joint_limits_deg = [-45, 100]
work_center_mm = [0, 0, -380]
work_size_mm = [250, 250, 225]
)";

inline constexpr const char* kPlanarRobot = R"([robot]
type = "planar-3rrr"
base_mm = [[-216.506, -125], [216.506, -125], [0, 250]]
platform_mm = [[-43.301, -25], [43.301, -25], [0, 50]]
proximal_mm = 170
distal_mm = 170
joint_torque_nm = 6
work_center_mm = [0, 0]
work_size_mm = [130, 130]
)";

/// Each of `keys` is KEY=VALUE within [sim].
inline Rig read_rig(const char* robot, std::vector<std::string> keys,
                    const std::vector<std::string>& cameras, const SimMarker& tool,
                    const SimMarker& target, const std::vector<BoardConfig>& boards = {}) {
  for (std::string& key : keys) key.insert(0, "sim.");
  const Settings settings = Settings::parse(robot, "cell.toml", {}, keys);
  SimContext context{read_robot_config(settings.root().section("robot")), cameras, tool, target};
  context.boards = boards;
  Rig rig = read_sim_config(settings.root().section("sim"), context);
  settings.root().reject_unknown();
  return rig;
}

inline SimMarker marker(double hue, double x_mm, double z_mm) {
  return {Paint::from_hsv(hue), 0, {x_mm * kMm, 0, z_mm * kMm}};
}

inline Rig lab_rig(const std::vector<std::string>& keys = {},
                   const std::vector<std::string>& cameras = {"left", "right"}) {
  return read_rig(kDeltaRobot, keys, cameras, marker(112, 0, -40), marker(0, 0, -80));
}

inline Rig planar_rig(std::vector<std::string> keys = {}) {
  keys.insert(keys.begin(), {"size_mm=120", "laps=2", "camera.sway_deg_hz=[[0.5, 2], [0.2, 7]]"});
  return read_rig(kPlanarRobot, keys, {"top"}, marker(112, 0, 20), marker(0, 0, 0));
}

inline Rig overhead_rig(std::vector<std::string> keys = {}) {
  keys.insert(keys.begin(), {"scene=table", "speed_mm_s=100"});
  return read_rig(kDeltaRobot, keys, {"top"}, marker(60, -52, 4), marker(0, 0, -80));
}

inline Rig board_rig(const std::vector<std::string>& keys = {}, const char* robot = kDeltaRobot) {
  const MarkerDictionary dictionary("4x4_50");
  return read_rig(robot, keys, {"side"}, {}, {},
                  {{"platform", true, dictionary, {4, 4, 26 * kMm, 7 * kMm, 0}},
                   {"base", false, dictionary, {4, 4, 40 * kMm, 10 * kMm, 16}}});
}

inline void advance(Simulator& simulator, double seconds) {
  simulator.advance_to(simulator.now() + from_seconds(seconds));
}

/// Takes the platform's true centre to `p_BT`, whatever the drive's mode, and lets it settle.
inline void move_to(Simulator& simulator, const Eigen::Vector3d& p_BT) {
  const auto mechanism = make_mechanism(simulator.true_geometry());
  const Joints goal = mechanism->inverse(mechanism->pose_at(p_BT)).value();
  Drive& drive = simulator.drive();
  drive.enable();
  for (int tick = 0; tick < 300; ++tick) {
    drive.write({goal, 12 * (goal - drive.read().position)});
    advance(simulator, 4 * kMs);
  }
  drive.hold();
}

/// The first frame that is exposed from now on.
inline Frame fresh_frame(Simulator& simulator, const std::string& camera) {
  simulator.skip_frames_before(simulator.now());
  while (true) {
    advance(simulator, 2 * kMs);
    if (auto frame = simulator.camera(camera).next(simulator.now())) return *frame;
  }
}

}  // namespace parvis::test
