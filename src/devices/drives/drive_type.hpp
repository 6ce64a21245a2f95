#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "parvis/core/time.hpp"

namespace parvis {

struct DriveOptions;
class EmulatedDevice;
class EmulatedMotors;
class HardwareDrive;
class Port;
enum class FaultKind : std::uint8_t;

/// Who supplies a robot's Drive.
enum class DriveSource : std::uint8_t { kDevice, kSimulator, kUser };

/// All that the rest of Parvis knows of one value of `drive.type`. The rows are in
/// devices/types/drive_types.cpp. All but the first two members are for a device alone.
struct DriveType {
  /// Every device can be behind a serial port.
  struct Ports {
    std::string_view usual{};
    std::string_view forms{};  ///< For a message.
    bool udp = false;
    bool can = false;
  };
  /// Addresses on the bus.
  struct Ids {
    int first = 1;  ///< The first joint's, by default.
    int max = 0;
  };

  std::string_view name;
  DriveSource source = DriveSource::kDevice;

  Ports ports{};
  Ids ids{};
  std::vector<std::string_view> keys{};  ///< Those of [drive] that not every device has.
  double zero_deg = 0;                   ///< The default of that key; likewise the next.
  double lag_ms = 30;
  bool tool_output = false;
  bool bus_servo = false;  ///< One more of them can be a gripper.

  std::unique_ptr<HardwareDrive> (*make)(DriveOptions, std::unique_ptr<Port>) = nullptr;
  /// What a tick's exchanges take, with the device's factory settings and a well set adapter.
  Duration (*exchange_time)(const DriveOptions&) noexcept = nullptr;
  /// Why the options' mode, which is not position, would be unsafe; empty if it is safe.
  std::string_view (*refuse_mode)(const DriveOptions&) noexcept = nullptr;
  std::unique_ptr<EmulatedDevice> (*emulate)(EmulatedMotors&) = nullptr;
  /// Whether the emulated device can have a fault that not every motor can.
  bool (*can_suffer)(const DriveOptions&, FaultKind) = nullptr;
};

}  // namespace parvis
