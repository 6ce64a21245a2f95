#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/cell_io.hpp"
#include "control/tick/controller.hpp"
#include "core/job_monitor.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

/// The Guard stopped the robot, for a fault or at the operator's wish.
class SafetyStop : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

/// "the robot was stopped: ...", with what the Guard, the cameras and the drive have to say.
[[nodiscard]] std::string describe_stop(const Cell& cell, const Outputs& outputs, const CellIo& io);

/// One frame, and where the encoders put the robot when it was taken.
struct CalibrationSample {
  Time time{};
  PictureSize size;
  std::vector<Sighting> sightings;
  Joints q;
  Pose pose;
};

/// Lets a calibration move a cell's robot, simulated or real, through the Guard.
///
/// Each call ticks until it is done, and leaves the robot standing. If the Guard stops the robot,
/// Ctrl-C included, the call throws SafetyStop once it stands. After any other exception the
/// destructor brakes it.
class CalibrationMover {
 public:
  CalibrationMover(const Cell& cell, CellIo& io, JobMonitor& monitor);
  CalibrationMover(const CalibrationMover&) = delete;
  CalibrationMover& operator=(const CalibrationMover&) = delete;
  ~CalibrationMover();

  /// From now on the calls below are about this robot, and the others hold still.
  void select(int robot);

  /// Slowly, in a straight line. Returns false if the Guard does not let the tool get there.
  [[nodiscard]] bool move_to(const Pose& goal);

  /// Waits for the robot to settle, then gives `frames` new frames of each camera: [camera][i].
  [[nodiscard]] std::vector<std::vector<CalibrationSample>> sample(int frames = 1);

  /// Runs a task of the caller's, with the cameras looking, until `go_on` returns false after a
  /// tick; then brakes.
  void run(std::unique_ptr<Task> task,
           const std::function<bool(const Inputs&, const Outputs&)>& go_on);

  /// Holds still for `seconds` with the cameras looking, and calls `each` after every tick.
  void wait(double seconds, const std::function<void(const Inputs&)>& each = {});
  /// From now on `sink`, which may be empty, gets every frame that is looked at.
  void watch_frames(FrameSink sink) { watcher_ = std::move(sink); }
  /// 0 × 0 until the camera has delivered.
  [[nodiscard]] PictureSize picture_size(int camera) const { return sizes_.at(camera); }

  /// Where the encoders put the robot, now and in the last second.
  [[nodiscard]] const JointObserver& joints() const { return controller_.joints(robot_); }

 private:
  void exchange();
  void tick();
  void come_to_rest() noexcept;
  [[nodiscard]] std::unique_ptr<Task> goal_task() const;
  [[nodiscard]] std::unique_ptr<Task> for_selected(std::unique_ptr<Task> task) const;

  const Cell& cell_;
  CellIo& io_;
  JobMonitor& monitor_;
  int robot_ = 0;
  Controller controller_;
  Inputs inputs_;
  Outputs outputs_;
  std::vector<PictureSize> sizes_;
  FrameSink watcher_;
};

}  // namespace parvis
