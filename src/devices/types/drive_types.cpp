#include "devices/types/drive_types.hpp"

#include <algorithm>

#include "core/ensure.hpp"
#include "devices/drives/drivers.hpp"
#include "devices/emulator/line.hpp"

namespace parvis {

std::span<const DriveType> drive_types() {
  static const std::vector<DriveType> kTypes{
      {.name = "sim", .source = DriveSource::kSimulator},
      {.name = "dynamixel",
       .ports = {"/dev/ttyUSB0", R"(a serial port, such as "/dev/ttyUSB0")"},
       .ids = {1, 252},
       .keys = {"ids", "load_unit_nm", "protocol", "series"},
       .zero_deg = 180,
       .bus_servo = true,
       .make = make_dynamixel,
       .exchange_time = dynamixel_exchange_time,
       .refuse_mode = dynamixel_refuse_mode,
       .emulate = emulate_dynamixel,
       .can_suffer = dynamixel_can_suffer},
      {.name = "feetech",
       .ports = {"/dev/ttyACM0", R"(a serial port, such as "/dev/ttyACM0")"},
       .ids = {1, 253},
       .keys = {"ids", "load_unit_nm"},
       .zero_deg = 180,
       .bus_servo = true,
       .make = make_feetech,
       .exchange_time = feetech_exchange_time,
       .refuse_mode = feetech_refuse_mode,
       .emulate = emulate_feetech,
       .can_suffer = feetech_can_suffer},
      {.name = "odrive",
       .ports =
           {.usual = "can0",
            .forms =
                R"(a CAN interface, such as "can0", or an slcan adapter, such as "/dev/ttyACM0")",
            .can = true},
       .ids = {0, 62},
       .keys = {"ids", "load_unit_nm", "bitrate"},
       .lag_ms = 50,  // The inverse of its position gain, which leaves the factory at 20/s.
       .make = make_odrive,
       .exchange_time = odrive_exchange_time,
       .refuse_mode = odrive_refuse_mode,
       .emulate = emulate_odrive,
       .can_suffer = odrive_can_suffer},
      {.name = "link",
       .ports = {.usual = "/dev/ttyACM0",
                 .forms = R"(a serial port, such as "/dev/ttyACM0", or "udp://HOST:PORT")",
                 .udp = true},
       .keys = {"resend_ms", "motors", "steps_per_turn", "home_deg", "homing_speed_deg_s",
                "end_switches", "stop_switch", "park_deg", "pulse_us", "travel_deg"},
       .tool_output = true,
       .make = make_link,
       .exchange_time = link_exchange_time,
       .refuse_mode = link_refuse_mode,
       .emulate = emulate_link,
       .can_suffer = link_can_suffer},
      {.name = "custom", .source = DriveSource::kUser},
  };
  return kTypes;
}

const DriveType& drive_type(std::string_view name) {
  const auto types = drive_types();
  const auto found = std::ranges::find(types, name, &DriveType::name);
  ensure(found != types.end());
  return *found;
}

}  // namespace parvis
