#pragma once

#include "cell/config/robot_config.hpp"
#include "cell/settings/settings.hpp"
#include "devices/drives/drive_options.hpp"

namespace parvis {

[[nodiscard]] MotorKind read_motor_kind(const Section& drive);

/// Reads the keys of steppers or hobby servos, into options whose motors have
/// their gearing and limits. A limit at or beyond an end switch is drawn in. Throws InputError.
void read_board_motors(const Section& drive, MotorKind kind, const RobotConfig& robot,
                       DriveOptions& options);

}  // namespace parvis
