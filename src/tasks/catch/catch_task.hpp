#pragma once

#include <memory>

#include "control/guard_options.hpp"
#include "control/path.hpp"
#include "control/task.hpp"
#include "optics/marked_object.hpp"
#include "optics/object_pose.hpp"

namespace parvis {

struct CatchOptions {
  double edge = 0;  ///< The cube's.
  MarkedObject cube;

  /// Where the line of a nominal drop meets the height at which the fingertips wait.
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  double spread = 0;  ///< How far from that line a cube's centre may come down.

  double grip = 0;     ///< Each finger's force on its face.
  double braking = 0;  ///< The cube's greatest deceleration.
  double hold = 0;
  std::optional<Path> path{};  ///< Of the held cube's centre, in the cell's frame.
  /// Takes only the time from the cameras, and closes on an unturned cube on the nominal line.
  bool blind = false;

  double servo_gain = 0;
  double slow_speed = 0;  ///< Of the joints, on their way to the waiting places from anywhere.
  LimiterOptions limits{};

  /// Where a robot's fingertip waits: on its own side, just outside all that a drop can sweep.
  [[nodiscard]] Eigen::Vector3d waiting_place(const RobotModel& finger) const noexcept;
};

/// The names of the notices that begin an attempt, and that end it well.
inline constexpr std::string_view kDropSeen = "drop_seen";
inline constexpr std::string_view kCaught = "caught";

/// Catches a falling cube with three Deltas as fingers, holds it, carries it, and lets it go.
///
/// `fingers` have bodies, and like `cameras` are calibrated in the cell's frame. Every drop gives
/// kDropSeen, then kCaught or the cause of its failure; "slipped" may follow kCaught. Throws
/// JobError if the fingers cannot reach their waiting places or the path.
[[nodiscard]] std::unique_ptr<Task> make_catch_task(const std::vector<RobotModel>& fingers,
                                                    std::vector<PlacedCamera> cameras,
                                                    const CatchOptions& options);

}  // namespace parvis
