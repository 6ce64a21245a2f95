#pragma once

#include <memory>

#include "cell/settings/settings.hpp"
#include "devices/grippers/gripper.hpp"

namespace parvis {

/// Reads [gripper], for a robot whose `drive` is null if it is the user's own. It opens nothing.
/// Throws InputError.
[[nodiscard]] GripperOptions read_gripper_options(const Section& gripper, const DriveOptions* drive,
                                                  double period);

/// Accepts the same keys beside a simulated drive, whose own tool is used.
void allow_gripper_keys(const Section& gripper);

}  // namespace parvis
