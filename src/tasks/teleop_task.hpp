#pragma once

#include <memory>

#include "control/task.hpp"

namespace parvis {

struct TeleopOptions {
  bool depth = false;            ///< Whether the hand's distance from the sensor steers too.
  double speed = 0.5;            ///< Of the tool along each axis, at most.
  double person_timeout = 0.25;  ///< Unseen for this long, the person is lost and the robot holds.
  double servo_gain = 80;
};

/// The tool follows a person's right hand, and the left hand says when (Sharida and Hashlamon,
/// doi 10.1504/IJISTA.2021.121321, §5).
///
///     idle ─above the shoulder→ calibrated ─below it→ engaged ─above the head→ released
///      ↑────────────────────────────── below the shoulder ──────────────────────┘
///
/// With s the right shoulder, h the hand and L the arm's length, (h - s) / L runs from -1 to 1 over
/// each side of the work box.
[[nodiscard]] std::unique_ptr<Task> make_teleop_task(const RobotModel& robot,
                                                     const TeleopOptions& options);

}  // namespace parvis
