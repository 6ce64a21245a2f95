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
  /// Goes straight towards `goal` for as long as `held`, which is asked in every tick, and then
  /// brakes. `speed` is the tool's at the start, in m/s or for a turn rad/s. Throws as move_to
  /// does. Returns whether it has arrived.
  bool move_while(const Pose& goal, double speed, const std::function<bool()>& held);
  /// The last pose within bounds on the line from here along the unit vector `way`.
  [[nodiscard]] Pose furthest_along(const Pose& way) const;
  /// As move_to, by `angle` of one joint.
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

/// Turns one joint of a real robot by a few degrees and back, homed or not, so that a person can
/// see whether its motor is wired the right way round. Returns how it should first have moved,
/// as in "up".
std::string nudge_joint(const Cell& cell, int joint, const CellIoOptions& options,
                        JobMonitor& monitor);

/// Reads a cell for moves that need no camera, so that they work before the cameras are set up.
[[nodiscard]] Cell read_cell_without_cameras(const std::string& name,
                                             std::vector<std::string> overrides);

/// Why a robot may not be sent to `goal`, or nothing.
[[nodiscard]] std::string why_out_of_bounds(const RobotModel& robot, const Pose& goal);

}  // namespace parvis
