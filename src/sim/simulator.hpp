#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "parvis/core/time.hpp"
#include "parvis/robot/drive.hpp"
#include "sim/rig.hpp"
#include "vision/camera.hpp"

namespace parvis {

/// What really is. For scoring alone: a controller gets pixels and encoder counts.
struct Truth {
  Pose tool_pose;  ///< In the robot's base frame; all else is in the cell's.
  Eigen::Vector3d tool = Eigen::Vector3d::Zero();  ///< The platform's centre.
  /// Where that centre should be. Empty while there is no target.
  std::optional<Eigen::Vector3d> goal;
  bool target_covered = false;  ///< Wholly under the scene's cover.
};

/// A rig brought to life: MuJoCo's physics behind `Drive`, and drawn frames behind `Camera`.
///
/// Its clock starts at zero, with the robot holding still where the rig's motion wants the tool to
/// start, and moves only in `advance_to`. The same rig, seed and calls give the same bytes. It
/// serves one thread at a time.
class Simulator {
 public:
  /// `seed` alone decides the true robot, the scene and the motion. `stream` varies the sensor
  /// noise, the frames' timing errors and their losses. Throws InputError if the robot cannot be
  /// put together at its start.
  Simulator(const Rig& rig, std::uint64_t seed, std::uint64_t stream = 0);
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;
  ~Simulator();

  [[nodiscard]] Time now() const noexcept;
  /// Does nothing if `time` has passed.
  void advance_to(Time time);

  /// Each lives as long as the simulator. A camera gives only frames delivered by `now()`, draws a
  /// frame only when it is taken, and loses those that have waited for over a second.
  [[nodiscard]] Drive& drive(int robot = 0);
  [[nodiscard]] Camera& camera(std::string_view name);

  /// Makes every camera pass over, undrawn, the frames whose exposure began before `time`.
  void skip_frames_before(Time time);

  /// Puts the target into the scene at `time`, when it also begins to move.
  void start_motion(Time time);
  /// From now on the target leaves its motion, and stays where Truth::goal is `goal`.
  void place_goal(const Eigen::Vector3d& goal) noexcept;
  /// From the start of the motion to the target's stop: zero for a target at rest, or none.
  [[nodiscard]] Duration motion_duration() const noexcept;

  /// The one that the rig brings, or null.
  [[nodiscard]] Actor* actor() noexcept;

  [[nodiscard]] Truth truth(int robot = 0) const;
  /// With the hidden errors, for scoring a calibration.
  [[nodiscard]] const RobotGeometry& true_geometry(int robot = 0) const;
  /// The pixel at which a camera now sees a point of the cell, for scoring a detector.
  [[nodiscard]] Eigen::Vector2d true_pixel(std::string_view camera,
                                           const Eigen::Vector3d& p_BO) const;

 private:
  struct World;
  std::unique_ptr<World> world_;
};

}  // namespace parvis
