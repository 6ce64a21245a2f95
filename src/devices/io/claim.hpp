#pragma once

#include <string>

#include "devices/io/port.hpp"

namespace parvis {

/// Makes this process the only one of Parvis's that uses the device known as `key`, whichever user
/// runs them, for as long as the result lives. Throws DeviceError, naming the process that has it.
/// `name` is the device's in that message.
[[nodiscard]] Descriptor claim_device(const std::string& key, const std::string& name);

}  // namespace parvis
