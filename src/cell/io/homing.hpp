#pragma once

#include "cell/model/cell.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

class HardwareDrive;

// Moves of an enabled drive before and after a job, by its own port's clock and through the Guard.
// Each leaves the robot holding, and throws DeviceError with the cause if it cannot be finished.

/// Finds a stepper robot's end switches. All arms rise together; each stops at its switch; then
/// they back off, touch again slowly, and retreat to within their limits.
void home(HardwareDrive& drive, const Cell& cell, const CellRobot& robot, JobMonitor& monitor);

/// Turns one joint by `size` and back again, and returns the angle of the first move: towards an
/// end switch, or else towards the middle of the limits. A stepper robot is not homed afterwards.
double nudge(HardwareDrive& drive, const Cell& cell, const CellRobot& robot, int joint, double size,
             JobMonitor& monitor);

/// Takes hobby servos slowly to their parked angles.
void park(HardwareDrive& drive, const Cell& cell, const CellRobot& robot, JobMonitor& monitor);

}  // namespace parvis
