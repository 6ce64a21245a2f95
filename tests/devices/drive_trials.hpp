#pragma once

#include "devices/drive_rig.hpp"

namespace parvis::test {

// Each joint has another direction, ratio and zero.
inline DriveOptions options_for(const std::string& kind) {
  DriveOptions options;
  options.type = &drive_type(kind.substr(0, kind.find_first_of("12_")));
  options.mode = kind.ends_with("velocity") ? DriveMode::kVelocity : DriveMode::kPosition;
  options.protocol = kind.starts_with("dynamixel1") ? 1 : 2;
  options.ax_series = kind == "dynamixel1_ax";
  options.port = "/dev/ttyUSB7";
  options.baud = kind.starts_with("link_udp") ? 0 : 1'000'000;
  options.motors = {{1, 1, 180 * kDeg}, {2, -1, 170 * kDeg}, {3, 2, 120 * kDeg}};
  for (MotorOptions& motor : options.motors) {
    motor.min = -45 * kDeg;
    motor.max = 100 * kDeg;
    motor.speed = 6;
    motor.load_unit = options.type->name == "odrive" ? 0.1 : kind == "feetech" ? 2.9e-3 : 0;
  }
  options.period = from_seconds(1 / default_rate_hz(options));
  return options;
}

inline std::string text_of(const Findings& findings) {
  std::string text;
  for (const Finding& finding : findings) text += finding.text + "\n";
  return text;
}

struct Swing {
  JointState last;
  double worst_error = 0;     // From the command of 20 ms before.
  double worst_misdated = 0;  // How much older a reading is than it says, in seconds.
  double worst_age = 0;
};

// Turns all joints at 0.5 rad/s for `seconds`, or until the drive has a fault.
inline Swing swing(DriveRig& rig, HardwareDrive& drive, double seconds) {
  constexpr double kSpeed = 0.5;
  const Joints start = rig.joints.position;
  drive.write({start, Joints::Zero(3)});
  const Time began = rig.now;
  Swing result;
  for (Time tick = began; tick < began + from_seconds(seconds);
       tick += rig.motors.options().period) {
    rig.wait_until(tick);
    result.last = drive.read();
    if (result.last.fault) break;
    const double time = to_seconds(rig.now - began);
    const Joints velocity = Joints::Constant(3, kSpeed);
    drive.write({start + velocity * time, velocity});
    if (time < 0.2) continue;
    const Joints expected = start + velocity * (to_seconds(rig.now - began) - 0.02);
    const double age = to_seconds(rig.now - result.last.time);
    const double behind =
        (rig.position_at(result.last.time) - result.last.position).maxCoeff() / kSpeed;
    result.worst_error =
        std::max(result.worst_error, (rig.joints.position - expected).cwiseAbs().maxCoeff());
    result.worst_misdated = std::max(result.worst_misdated, behind);
    result.worst_age = std::max(result.worst_age, age);
  }
  return result;
}

inline std::string problems_of(DriveRig& rig, const DriveOptions& cell) {
  auto port = rig.plug_in();
  port->set_baud(cell.baud);
  return problems_in(open_drive(cell, std::move(port))->inspect());
}

}  // namespace parvis::test
