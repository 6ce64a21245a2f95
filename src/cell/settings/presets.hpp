#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace parvis {

/// The cell files of cells/, which are compiled in.
[[nodiscard]] std::vector<std::string> preset_names();
[[nodiscard]] std::optional<std::string_view> preset_text(std::string_view name);

}  // namespace parvis
