#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "devices/drives/drive_type.hpp"
#include "parvis/robot/drive.hpp"

namespace parvis {

/// Steppers and hobby servos are commanded but not measured, and hang on the ready firmware.
enum class MotorKind : std::uint8_t { kMeasured, kStepper, kHobbyServo };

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
  double acceleration = std::numeric_limits<double>::infinity();
  /// Of a servo that grips: the share of its torque with which it goes on pressing.
  std::optional<double> grip_effort{};

  MotorKind kind = MotorKind::kMeasured;
  double counts_per_rad = 0;   ///< Steps, or microseconds of pulse, at the motor.
  double reference = 0;        ///< The joint's angle at its end switch, or when parked.
  double homing_velocity = 0;  ///< The joint's, towards its end switch.
  double min_pulse = 0;        ///< In microseconds, at motor angle 0.
  double max_pulse = 0;

  [[nodiscard]] double motor_angle(double joint) const noexcept { return zero + ratio * joint; }
  [[nodiscard]] double joint_angle(double motor) const noexcept { return (motor - zero) / ratio; }
};

inline constexpr int kDefaultBaud = 1'000'000;

/// By which the ready firmware's motors trail the commands: its smoothing, and the way there.
inline constexpr double kBoardLag = 0.017;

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
  double lag = 0.03;                      ///< By which the joints trail their commands.

  /// Whether a board's switches are normally closed.
  bool end_switches_closed = false;
  bool stop_closed = false;

  [[nodiscard]] MotorKind arms() const noexcept { return motors.front().kind; }
};

/// Where the joints are at their end switches, or when parked.
[[nodiscard]] inline Joints reference_angles(const DriveOptions& options) noexcept {
  Joints angles(static_cast<int>(options.motors.size()));
  for (int i = 0; i < angles.size(); ++i) angles[i] = options.motors[i].reference;
  return angles;
}

}  // namespace parvis
