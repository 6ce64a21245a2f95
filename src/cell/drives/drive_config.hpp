#pragma once

#include <string>

#include "cell/config/robot_config.hpp"
#include "cell/settings/settings.hpp"
#include "devices/drives/drive_options.hpp"

namespace parvis {

[[nodiscard]] const DriveType& read_drive_type(const Section& drive);

[[nodiscard]] DriveMode read_drive_mode(const Section& drive, DriveMode usual);
/// As `mode` is spelt in a cell file.
[[nodiscard]] const std::string& name_of(DriveMode mode);

/// Reads the keys of [drive] for a `type` that is a device. It opens nothing. The result's period
/// is the default tick's, which is what the bus allows: replace it if the cell sets another. Throws
/// InputError.
[[nodiscard]] DriveOptions read_drive_options(const Section& drive, const DriveType& type,
                                              const RobotConfig& robot);

/// Accepts the same keys where they have no effect, so that one cell file serves both the
/// simulator and the hardware.
void allow_drive_keys(const Section& drive);

}  // namespace parvis
