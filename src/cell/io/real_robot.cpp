#include "cell/io/real_robot.hpp"

#include "cell/io/homing.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

RealRobot::RealRobot(const Cell& cell, const CellRobot& robot, Drive* custom,
                     std::unique_ptr<Port> port)
    : cell_(cell),
      robot_(robot),
      hardware_(robot.drive ? open_drive(*robot.drive, std::move(port)) : nullptr),
      drive_(hardware_ ? hardware_.get() : custom) {
  if (!robot.gripper) return;
  const GripperOptions& options = *robot.gripper;
  const bool on_drives_line =
      options.kind == GripperOptions::Kind::kServo && options.device.port.empty();
  if (!options.in_drive())
    gripper_ = open_gripper(options, on_drives_line ? &hardware_->port() : nullptr);
  if (options.sensor == GripperOptions::Sensor::kGpio)
    sensor_.emplace(options.chip, options.sensor_line).make_input();
}

Findings RealRobot::inspect() {
  Findings findings =
      hardware_ ? hardware_->inspect() : Findings{{Finding::kFine, "your own program's"}};
  if (!gripper_) return findings;
  for (const Finding& finding : gripper_->inspect())
    findings.push_back({finding.level, "gripper: " + finding.text});
  return findings;
}

void RealRobot::clear() {
  if (hardware_) hardware_->clear();
  if (gripper_) gripper_->clear();
}

void RealRobot::recover() {
  clear();
  if (hardware_) hardware_->enable();
  if (gripper_) gripper_->enable();
}

void RealRobot::release() {
  if (hardware_) hardware_->release();
  if (gripper_) gripper_->release();
}

void RealRobot::enable() {
  drive_->enable();
  if (gripper_) gripper_->enable();
}

void RealRobot::home(JobMonitor& monitor, bool again) {
  const EndSwitches* switches = hardware_ ? hardware_->end_switches() : nullptr;
  if (switches != nullptr && (again || !switches->homed()))
    parvis::home(*hardware_, cell_, robot_, monitor);
}

void RealRobot::park(JobMonitor& monitor) {
  if (hardware_ && robot_.drive->arms() == MotorKind::kHobbyServo)
    parvis::park(*hardware_, cell_, robot_, monitor);
}

double RealRobot::nudge(int joint, double size, JobMonitor& monitor) {
  if (!hardware_) throw InputError("a custom drive is moved by your own program alone");
  return parvis::nudge(*hardware_, cell_, robot_, joint, size, monitor);
}

DriveSensors RealRobot::sensors() const noexcept {
  using enum GripperOptions::Sensor;
  DriveSensors found = hardware_ ? hardware_->sensors() : DriveSensors{};
  const GripperOptions* options = robot_.gripper.get();
  if (options == nullptr || options->sensor == kNone) {
    found.part.reset();  // A board's pin with nothing on it.
    return found;
  }
  if (sensor_) {
    const auto high = sensor_->read();
    found.part = high ? std::optional(!*high) : std::nullopt;
  } else if (gripper_ &&
             (options->sensor == kServo || options->kind == GripperOptions::Kind::kLink)) {
    found.part = gripper_->holds_part();
  }
  if (found.part && options->sensor_closed) found.part = !*found.part;
  return found;
}

JointState RealRobot::read() noexcept {
  JointState state = drive_->read();
  if (!gripper_) return state;
  state.tool = gripper_->on();
  state.fault = state.fault || gripper_->faulted();
  return state;
}

// A relay cannot tell how it stands, so the "off" with which a run begins is not passed on.
void RealRobot::write(const JointCommand& command) noexcept {
  drive_->write(command);
  if (!gripper_) return;
  if (wanted_ || command.tool != gripper_->on().value_or(false)) wanted_ = command.tool;
  gripper_->update(wanted_);
}

void RealRobot::hold() noexcept { drive_->hold(); }

std::string RealRobot::fault_text() const {
  std::string text = drive_->fault_text();
  if (gripper_ && gripper_->faulted())
    text += (text.empty() ? "gripper: " : "; gripper: ") + gripper_->fault_text();
  return text;
}

}  // namespace parvis
