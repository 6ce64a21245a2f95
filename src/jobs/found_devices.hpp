#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace parvis {

struct FoundDevice {
  std::string address;  ///< For `drive.port`, or a camera's `source`.
  std::string name;
};

struct FoundDevices {
  std::vector<FoundDevice> ports;
  std::vector<FoundDevice> cameras;
};

/// Where `parvis emulate` puts its cell unless told otherwise.
inline constexpr const char* kEmulatorFolder = "emulated";

/// The USB serial ports, CAN interfaces and V4L2 cameras that Linux lists under `root`, and those
/// of an emulator that runs in the current folder. It opens none of them.
[[nodiscard]] FoundDevices find_devices(const std::filesystem::path& root = "/");

}  // namespace parvis
