#pragma once

#include <span>

#include "devices/drives/drive_type.hpp"

namespace parvis {

/// The first is the default.
[[nodiscard]] std::span<const DriveType> drive_types();
/// `name` must be one of theirs.
[[nodiscard]] const DriveType& drive_type(std::string_view name);

}  // namespace parvis
