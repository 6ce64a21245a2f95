#include "cell/config/drive_config.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "devices/drives/hardware_drive.hpp"
#include "devices/io/can.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

Duration milliseconds(const Section& section, std::string_view key, Range range, double fallback) {
  return from_seconds(section.number(key, range, fallback) * kMs);
}

void read_port(const Section& drive, DriveOptions& options) {
  static constexpr std::array kUsual{"/dev/ttyUSB0", "can0", "/dev/ttyACM0"};
  static constexpr std::array kForms{
      "a serial port, such as \"/dev/ttyUSB0\"",
      "a CAN interface, such as \"can0\", or an slcan adapter, such as \"/dev/ttyACM0\"",
      "a serial port, such as \"/dev/ttyACM0\", or \"udp://HOST:PORT\""};
  const auto type = static_cast<std::size_t>(options.type);
  options.port = drive.text("port", kUsual[type]);
  const bool is_url = options.port.find("://") != std::string::npos;
  if (!is_url && options.port.find('/') != std::string::npos) {
    if (!options.port.starts_with('/')) options.port = drive.path("port").string();
    options.baud = drive.integer("baud", {1200, 12e6}, kDefaultBaud);
    return;
  }
  const bool sound = is_url ? options.type == DriveType::kLink && parse_udp_address(options.port)
                            : options.type == DriveType::kOdrive && !options.port.empty();
  if (!sound) drive.fail("port", fmt::format("\"{}\" is not {}", options.port, kForms[type]));
}

std::vector<double> read_ids(const Section& drive, DriveType type, std::size_t joints) {
  std::vector<double> ids(joints);
  for (std::size_t i = 0; i < joints; ++i) {
    ids[i] = static_cast<double>(type == DriveType::kOdrive ? i : i + 1);
  }
  if (type == DriveType::kLink) return ids;
  ids = drive.numbers("ids", joints, {0, type == DriveType::kOdrive ? 62.0 : 252.0}, ids);
  if (std::ranges::any_of(ids, [](double id) { return id != std::floor(id); }) ||
      std::set(ids.begin(), ids.end()).size() != joints) {
    drive.fail("ids", "each joint needs a whole number of its own");
  }
  return ids;
}

void read_motors(const Section& drive, const RobotConfig& robot, DriveOptions& options) {
  const int joints = robot.mechanism->joint_count();
  const auto count = static_cast<std::size_t>(joints);
  const bool servo = options.type == DriveType::kDynamixel;
  const auto ids = read_ids(drive, options.type, count);
  const auto directions = drive.each("direction", count, {-1, 1}, 1);
  const auto ratios = drive.each("gear_ratio", count, {0.01, 1000}, 1);
  const auto zeros = drive.each("zero_deg", count, {-1e6, 1e6}, servo ? 180 : 0);
  const auto loads = options.type == DriveType::kLink
                         ? std::vector<double>(count)
                         : drive.each("load_unit_nm", count, {0, 100}, 0);
  for (int i = 0; i < joints; ++i) {
    if (std::abs(directions[i]) != 1) drive.fail("direction", "must be 1 or -1 for each joint");
    MotorOptions motor{static_cast<int>(ids[i]), directions[i] * ratios[i], zeros[i] * kDeg,
                       loads[i]};
    motor.speed = robot.joint_speed[i];
    if (robot.joint_limits) {
      motor.min = robot.joint_limits->lower[i];
      motor.max = robot.joint_limits->upper[i];
    }
    options.motors.push_back(motor);
  }
}

// In the order of DriveMode.
const std::vector<std::string>& mode_names() {
  static const std::vector<std::string> kNames{"position", "velocity", "torque"};
  return kNames;
}

void read_mode(const Section& drive, DriveOptions& options) {
  options.mode = read_drive_mode(drive, DriveMode::kPosition);
  if (options.mode == DriveMode::kPosition) return;
  if (options.type == DriveType::kOdrive) {
    drive.fail("mode",
               "an ODrive takes positions only: at a speed or torque it would run on if this "
               "computer died, "
               "or drop the robot if its watchdog were on");
  }
  if (options.type == DriveType::kDynamixel && options.mode == DriveMode::kTorque) {
    drive.fail("mode",
               "a Dynamixel must go limp to leave current control, so nothing could hold the robot "
               "after a stop or if this computer died; use \"position\"");
  }
  if (options.type == DriveType::kDynamixel && options.protocol == 1) {
    drive.fail("mode",
               "protocol 1 has no bus watchdog, so a servo would keep its speed if this computer "
               "died; use \"position\"");
  }
}

}  // namespace

std::string read_drive_type(const Section& drive) {
  return drive.choice("type", {"sim", "dynamixel", "odrive", "link", "custom"}, "sim");
}

const std::string& name_of(DriveMode mode) { return mode_names()[static_cast<std::size_t>(mode)]; }

DriveMode read_drive_mode(const Section& drive, DriveMode usual) {
  const std::vector<std::string>& names = mode_names();
  const std::string name = drive.choice("mode", names, name_of(usual));
  return static_cast<DriveMode>(std::ranges::find(names, name) - names.begin());
}

DriveOptions read_drive_options(const Section& drive, const std::string& type,
                                const RobotConfig& robot) {
  DriveOptions options;
  options.type = type == "dynamixel" ? DriveType::kDynamixel
                 : type == "odrive"  ? DriveType::kOdrive
                                     : DriveType::kLink;
  read_port(drive, options);
  read_motors(drive, robot, options);
  if (options.type == DriveType::kDynamixel)
    options.protocol = drive.integer("protocol", {1, 2}, 2);
  if (options.type == DriveType::kLink) {
    options.resend = milliseconds(drive, "resend_ms", {0.1, 100}, 1);
  }
  if (options.type == DriveType::kOdrive) {
    options.bitrate = drive.integer("bitrate", {1e4, 1e6}, options.bitrate);
    if (options.baud != 0 && std::ranges::count(kSlcanBitrates, options.bitrate) == 0) {
      drive.fail("bitrate", "slcan has no such rate; use 125000, 250000, 500000 or 1000000");
    }
  }
  read_mode(drive, options);
  options.timeout = milliseconds(drive, "timeout_ms", {10, 2000}, 100);
  options.watchdog = milliseconds(drive, "watchdog_ms", {20, 2540}, 100);
  options.period = from_seconds(1 / default_rate_hz(options));
  allow_drive_keys(drive);
  return options;
}

double default_lag_ms(const DriveOptions& options) noexcept {
  // An ODrive trails by the inverse of its position gain, which leaves the factory at 20/s.
  return options.type == DriveType::kOdrive ? 50 : 30;
}

void allow_drive_keys(const Section& drive) {
  drive.allow({"port", "baud", "bitrate", "protocol", "ids", "direction", "gear_ratio", "zero_deg",
               "load_unit_nm", "mode", "timeout_ms", "watchdog_ms", "resend_ms"});
}

}  // namespace parvis
