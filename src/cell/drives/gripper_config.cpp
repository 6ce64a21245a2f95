#include "cell/drives/gripper_config.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "devices/types/drive_types.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using GripperKind = GripperOptions::Kind;
using GripperSensor = GripperOptions::Sensor;

template <typename Enum>
Enum read_enum(const Section& section, std::string_view key, const std::vector<std::string>& names,
               const std::optional<std::string>& fallback) {
  return static_cast<Enum>(std::ranges::find(names, section.choice(key, names, fallback)) -
                           names.begin());
}

void read_own_port(const Section& gripper, const DriveOptions* drive, int usual_baud,
                   DriveOptions& device) {
  if (gripper.text("port").find('/') == std::string::npos ||
      gripper.text("port").find("://") != std::string::npos) {
    gripper.fail("port", R"(must be a serial port, such as "/dev/ttyUSB1")");
  }
  device.port = gripper.path("port").string();
  device.baud = gripper.integer("baud", {1200, 12e6}, usual_baud);
  if (drive != nullptr && drive->port == device.port) {
    gripper.fail("port", "is the drive's; leave it out for a gripper on the drive's own line");
  }
}

void read_servo(const Section& gripper, const DriveOptions* drive, GripperOptions& options) {
  DriveOptions& device = options.device;
  const bool chained = drive != nullptr && drive->type->bus_servo;
  if (gripper.has("port")) {
    std::vector<std::string> buses;
    for (const DriveType& type : drive_types()) {
      if (type.bus_servo) buses.emplace_back(type.name);
    }
    device.type = &drive_type(
        gripper.choice("bus", buses, chained ? std::string(drive->type->name) : buses.front()));
    device.protocol = gripper.integer("protocol", {1, 2}, 2);
    read_own_port(gripper, drive, kDefaultBaud, device);
  } else if (chained) {
    device.type = drive->type;
    device.baud = drive->baud;
    device.protocol = drive->protocol;
    device.ax_series = drive->ax_series;
  } else {
    gripper.fail("port", "is needed, since the drive has no servo bus to share");
  }
  MotorOptions& servo = device.motors.front();
  servo.id = gripper.integer("id", {0, static_cast<double>(device.type->ids.max)}, 4);
  if (device.port.empty() && std::ranges::count(drive->motors, servo.id, &MotorOptions::id) != 0) {
    gripper.fail("id", "is a joint's; the gripper needs one of its own");
  }
  servo.grip_effort = gripper.number("effort", {0.01, 1}, 0.3);
  options.open = gripper.number("open_deg", {0, 360}) * kDeg;
  options.closed = gripper.number("closed_deg", {0, 360}) * kDeg;
  if (std::abs(options.closed - options.open) < 10 * kDeg)
    gripper.fail("closed_deg", "must be at least 10° from open_deg");
}

std::vector<std::uint8_t> read_command(const Section& gripper, std::string_view key,
                                       const std::vector<double>& usual) {
  const std::vector<double> values = gripper.numbers(key, 0, {0, 255}, usual);
  if (values.empty() || values.size() > 64 ||
      std::ranges::any_of(values, [](double x) { return x != std::floor(x); })) {
    gripper.fail(key, "give 1 to 64 bytes, such as [0xA0, 1, 1, 0xA2]");
  }
  return {values.begin(), values.end()};
}

void read_sensor(const Section& gripper, const DriveOptions* drive, GripperOptions& options) {
  options.sensor =
      read_enum<GripperSensor>(gripper, "sensor", {"none", "link", "gpio", "servo"}, "none");
  if (options.sensor == GripperSensor::kNone) return;
  if (options.sensor == GripperSensor::kServo) {
    if (options.kind != GripperKind::kServo)
      gripper.fail("sensor", R"("servo" goes with type = "servo")");
    return;
  }
  options.sensor_closed = gripper.choice("sensor_switch", {"normally-open", "normally-closed"},
                                         "normally-open") == "normally-closed";
  if (options.sensor == GripperSensor::kGpio) {
    options.sensor_line = gripper.integer("sensor_line", {0, 1023});
    return;
  }
  const bool own_board = options.kind == GripperKind::kLink && !options.in_drive();
  if (!own_board && (drive == nullptr || drive->arms() == MotorKind::kMeasured)) {
    gripper.fail(
        "sensor",
        R"("link" needs a board with Parvis's Arduino firmware, as the drive or as the gripper)");
  }
}

}  // namespace

GripperOptions read_gripper_options(const Section& gripper, const DriveOptions* drive,
                                    double period) {
  GripperOptions options{
      read_enum<GripperKind>(gripper, "type", {"link", "gpio", "servo", "serial"}, {})};
  options.device.motors.resize(1);
  options.device.period = from_seconds(period);
  switch (options.kind) {
    case GripperKind::kLink:
      if (gripper.has("port")) {
        read_own_port(gripper, drive, kDefaultBaud, options.device);
      } else if (drive == nullptr || !drive->type->tool_output) {
        gripper.fail("port", "is needed, since the drive is no link");
      }
      break;
    case GripperKind::kGpio:
      options.line = gripper.integer("line", {0, 1023});
      options.active_low = gripper.flag("active_low", false);
      break;
    case GripperKind::kServo:
      read_servo(gripper, drive, options);
      break;
    case GripperKind::kSerial:
      // The common USB relay boards with a CH340.
      read_own_port(gripper, drive, 9600, options.device);
      options.on_bytes = read_command(gripper, "on_bytes", {0xA0, 1, 1, 0xA2});
      options.off_bytes = read_command(gripper, "off_bytes", {0xA0, 1, 0, 0xA1});
      break;
  }
  read_sensor(gripper, drive, options);
  if (options.kind == GripperKind::kGpio || options.sensor == GripperSensor::kGpio) {
    options.chip = gripper.text("chip", "/dev/gpiochip0");
  }
  allow_gripper_keys(gripper);
  return options;
}

void allow_gripper_keys(const Section& gripper) {
  gripper.allow({"type", "port", "baud", "chip", "line", "active_low", "bus", "protocol", "id",
                 "effort", "open_deg", "closed_deg", "on_bytes", "off_bytes", "sensor",
                 "sensor_line", "sensor_switch"});
}

}  // namespace parvis
