#pragma once

#include "cell/config/cell_editor.hpp"

namespace parvis {

/// `layout` with the overrides written in, for a file in `folder`. If they change the robot, all
/// else is fitted to it: the work box keeps its shape and becomes as large as the robot's reach
/// allows, and cameras, conveyor, bins, parts and speeds are scaled with it. An overridden key is
/// left as given. Throws InputError if the result is no valid cell.
[[nodiscard]] CellEditor fit_cell(const Settings& layout, const std::vector<std::string>& overrides,
                                  const std::filesystem::path& folder);

}  // namespace parvis
