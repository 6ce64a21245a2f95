#pragma once

#include <limits>
#include <string>
#include <vector>

#include "devices/drives/drive_type.hpp"
#include "parvis/robot/drive.hpp"

namespace parvis {

/// One motor, and how it turns its joint: motor angle = zero + ratio · joint angle.
struct MotorOptions {
  int id = 0;        ///< Its address on the bus.
  double ratio = 1;  ///< Negative if the motor turns against the joint.
  double zero = 0;
  double load_unit = 0;  ///< N·m at the motor for one unit of its load reading; 0 if unknown.

  /// The joint's limits.
  double min = -std::numeric_limits<double>::infinity();
  double max = std::numeric_limits<double>::infinity();
  double speed = std::numeric_limits<double>::infinity();

  [[nodiscard]] double motor_angle(double joint) const noexcept { return zero + ratio * joint; }
  [[nodiscard]] double joint_angle(double motor) const noexcept { return (motor - zero) / ratio; }
};

inline constexpr int kDefaultBaud = 1'000'000;

/// A real drive, described without opening it.
struct DriveOptions {
  const DriveType* type = nullptr;
  DriveMode mode = DriveMode::kPosition;
  std::vector<MotorOptions> motors;

  std::string port;        ///< A serial device's path, a CAN interface, or udp://HOST:PORT.
  int baud = 0;            ///< 0 unless `port` is a serial device.
  int bitrate = 250'000;   ///< Of a CAN bus.
  int protocol = 2;        ///< Dynamixel's.
  bool ax_series = false;  ///< Dynamixels that are expected to have no group read.

  Duration period = from_seconds(0.005);  ///< Of the tick.
  Duration timeout = from_seconds(0.1);   ///< A motor that is silent this long is a fault.
  Duration watchdog = from_seconds(0.1);  ///< A motor that hears nothing this long stops itself.
  Duration resend = from_seconds(0.001);  ///< How long the link waits for an echo.
};

}  // namespace parvis
