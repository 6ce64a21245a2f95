#pragma once

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/io/open_cell_io.hpp"

namespace parvis {

/// Slow single moves of one robot, simulated or real, through the Guard. `cell` has no cameras.
/// Making one enables the drives, and homes steppers that need it. Each call leaves the robot
/// standing, and throws SafetyStop if the Guard has stopped it.
class Jogger {
 public:
  Jogger(Cell cell, int robot, const CellIoOptions& options, JobMonitor& monitor);

  /// If the robot is outside its work box, as after homing, takes it to the centre and returns
  /// true.
  bool come_in();
  /// Throws JobError, naming the limit, if `goal` is out of bounds or the Guard does not let it get
  /// there.
  void move_to(const Pose& goal);
  /// Likewise, by `angle` of one joint.
  void turn(int joint, double angle);
  void switch_tool(bool on);
  /// Holds still, with the Guard watching, until `done`.
  void wait(const std::function<bool()>& done);

  [[nodiscard]] const RobotState& state() const { return *mover_.joints().state(); }
  /// Where the last move was to lead, so that many steps add up exactly.
  [[nodiscard]] Pose goal() const { return goal_.value_or(state().pose); }
  [[nodiscard]] DriveSensors sensors() const { return io_->sensors(); }

 private:
  Cell cell_;
  const RobotModel& model_;
  std::unique_ptr<CellIo> io_;
  CalibrationMover mover_;
  std::optional<Pose> goal_;
};

/// Reads a cell for moves that need no camera, so that they work before the cameras are set up.
[[nodiscard]] Cell read_cell_without_cameras(const std::string& name,
                                             std::vector<std::string> overrides);

/// Why a robot may not be sent to `goal`, or nothing.
[[nodiscard]] std::string why_out_of_bounds(const RobotModel& robot, const Pose& goal);

}  // namespace parvis
