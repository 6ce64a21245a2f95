#pragma once

#include <cstdint>
#include <optional>

namespace parvis {

/// What a drive or gripper senses besides its joints, if it has the sensor.
struct DriveSensors {
  std::optional<bool> part{};          ///< Whether the tool holds one.
  std::optional<std::int64_t> belt{};  ///< The belt encoder's counts since the drive was opened.
};

}  // namespace parvis
