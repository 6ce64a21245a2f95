#include "cell/drives/drive_config.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "cell/drives/board_motor_config.hpp"
#include "devices/drives/hardware_drive.hpp"
#include "devices/io/can.hpp"
#include "devices/types/drive_types.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

Duration milliseconds(const Section& section, std::string_view key, Range range, double fallback) {
  return from_seconds(section.number(key, range, fallback) * kMs);
}

bool takes(const DriveOptions& options, std::string_view key) {
  return std::ranges::count(options.type->keys, key) != 0;
}

void read_port(const Section& drive, DriveOptions& options) {
  const DriveType::Ports& ports = options.type->ports;
  options.port = drive.text("port", std::string(ports.usual));
  const bool is_url = options.port.find("://") != std::string::npos;
  if (!is_url && options.port.find('/') != std::string::npos) {
    if (!options.port.starts_with('/')) options.port = drive.path("port").string();
    options.baud = drive.integer("baud", {1200, 12e6}, kDefaultBaud);
    return;
  }
  const bool sound =
      is_url ? ports.udp && parse_udp_address(options.port) : ports.can && !options.port.empty();
  if (!sound) drive.fail("port", fmt::format("\"{}\" is not {}", options.port, ports.forms));
}

std::vector<double> read_ids(const Section& drive, const DriveOptions& options,
                             std::size_t joints) {
  std::vector<double> ids(joints);
  std::iota(ids.begin(), ids.end(), options.type->ids.first);
  if (!takes(options, "ids")) return ids;
  ids = drive.numbers("ids", joints, {0, static_cast<double>(options.type->ids.max)}, ids);
  if (std::ranges::any_of(ids, [](double id) { return id != std::floor(id); }) ||
      std::set(ids.begin(), ids.end()).size() != joints) {
    drive.fail("ids", "each joint needs a whole number of its own");
  }
  return ids;
}

void read_motors(const Section& drive, MotorKind kind, const RobotConfig& robot,
                 DriveOptions& options) {
  const int joints = robot.mechanism->joint_count();
  const auto count = static_cast<std::size_t>(joints);
  const auto ids = read_ids(drive, options, count);
  const std::size_t arms = count - (robot.has_wrist() ? 1 : 0);
  auto directions = drive.each("direction", arms, {-1, 1}, 1);
  auto ratios = drive.each("gear_ratio", arms, {0.01, 1000}, 1);
  auto zeros = drive.each("zero_deg", arms, {-1e6, 1e6},
                          kind == MotorKind::kHobbyServo ? 90 : options.type->zero_deg);
  auto loads = takes(options, "load_unit_nm") ? drive.each("load_unit_nm", arms, {0, 100}, 0)
                                              : std::vector<double>(arms);
  if (robot.has_wrist()) {
    const Section wrist = drive.section("wrist");
    directions.push_back(wrist.number("direction", {-1, 1}, 1));
    if (std::abs(directions.back()) != 1) wrist.fail("direction", "must be 1 or -1");
    ratios.push_back(wrist.number("gear_ratio", {0.01, 1000}, 1));
    zeros.push_back(wrist.number("zero_deg", {-1e6, 1e6},
                                 kind != MotorKind::kMeasured ? 90 : options.type->zero_deg));
    loads.push_back(0);
  }
  for (int i = 0; i < joints; ++i) {
    if (std::abs(directions[i]) != 1) drive.fail("direction", "must be 1 or -1 for each joint");
    MotorOptions motor{static_cast<int>(ids[i]), directions[i] * ratios[i], zeros[i] * kDeg,
                       loads[i]};
    motor.speed = robot.joint_speed[i];
    motor.acceleration = robot.joint_acceleration[i];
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
  const std::string_view refusal = options.type->refuse_mode(options);
  if (!refusal.empty()) drive.fail("mode", refusal);
}

}  // namespace

const DriveType& read_drive_type(const Section& drive) {
  std::vector<std::string> names;
  for (const DriveType& type : drive_types()) names.emplace_back(type.name);
  return drive_type(drive.choice("type", names, names.front()));
}

const std::string& name_of(DriveMode mode) { return mode_names()[static_cast<std::size_t>(mode)]; }

DriveMode read_drive_mode(const Section& drive, DriveMode usual) {
  const std::vector<std::string>& names = mode_names();
  const std::string name = drive.choice("mode", names, name_of(usual));
  return static_cast<DriveMode>(std::ranges::find(names, name) - names.begin());
}

DriveOptions read_drive_options(const Section& drive, const DriveType& type,
                                const RobotConfig& robot) {
  DriveOptions options;
  options.type = &type;
  read_port(drive, options);
  options.lag = type.lag_ms * kMs;
  const MotorKind kind = takes(options, "motors") ? read_motor_kind(drive) : MotorKind::kMeasured;
  read_motors(drive, kind, robot, options);
  if (kind != MotorKind::kMeasured) read_board_motors(drive, kind, robot, options);
  if (takes(options, "protocol")) {
    options.ax_series = drive.choice("series", {"mx-or-x", "ax"}, "mx-or-x") == "ax";
    options.protocol =
        drive.integer("protocol", {1, options.ax_series ? 1.0 : 2.0}, options.ax_series ? 1 : 2);
  }
  if (takes(options, "resend_ms")) {
    options.resend = milliseconds(drive, "resend_ms", {0.1, 100}, 1);
  }
  if (takes(options, "bitrate")) {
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

void allow_drive_keys(const Section& drive) {
  drive.allow({"port", "baud", "direction", "gear_ratio", "zero_deg", "mode", "timeout_ms",
               "watchdog_ms", "board"});
  if (drive.has("wrist")) {
    drive.section("wrist").allow(
        {"direction", "gear_ratio", "zero_deg", "pulse_us", "travel_deg", "park_deg"});
  }
  for (const DriveType& type : drive_types()) drive.allow({type.keys.begin(), type.keys.end()});
}

}  // namespace parvis
