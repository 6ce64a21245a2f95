#pragma once

#include "cell/model/cell.hpp"
#include "core/job_monitor.hpp"
#include "devices/drives/hardware_drive.hpp"
#include "devices/grippers/gpio_line.hpp"
#include "devices/grippers/gripper.hpp"

namespace parvis {

/// A real robot's drive, gripper and part sensor, as one Drive. Making one opens them and moves
/// nothing.
class RealRobot final : public Drive {
 public:
  /// `custom` is the user's own drive, if the robot has one. `port` stands in for the drive's.
  /// Throws DeviceError, as does all that is not noexcept.
  RealRobot(const Cell& cell, const CellRobot& robot, Drive* custom = nullptr,
            std::unique_ptr<Port> port = nullptr);

  [[nodiscard]] Findings inspect();
  void clear();
  void release();
  /// Clears and enables again, in a run. The user's own drive is left to itself.
  void recover();

  /// These two are for an enabled robot. Steppers are homed unless they are already, or `again`;
  /// hobby servos are parked. Other motors stay where they are.
  void home(JobMonitor& monitor, bool again);
  void park(JobMonitor& monitor);
  /// See parvis::nudge.
  double nudge(int joint, double size, JobMonitor& monitor);

  [[nodiscard]] std::string diagnose() { return hardware_ ? hardware_->diagnose() : ""; }
  [[nodiscard]] DriveSensors sensors() const noexcept;

  [[nodiscard]] DriveMode mode() const noexcept override { return drive_->mode(); }
  void enable() override;
  [[nodiscard]] JointState read() noexcept override;
  void write(const JointCommand& command) noexcept override;
  void hold() noexcept override;
  [[nodiscard]] std::string fault_text() const override;

 private:
  const Cell& cell_;
  const CellRobot& robot_;
  std::unique_ptr<HardwareDrive> hardware_;
  Drive* drive_;
  std::unique_ptr<Gripper> gripper_;  // It may use the drive's port.
  std::optional<GpioLine> sensor_;
  std::optional<bool> wanted_;
};

}  // namespace parvis
