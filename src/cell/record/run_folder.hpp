#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "core/files.hpp"

namespace parvis {

inline constexpr int kRunFormat = 1;

/// Throws InputError if `folder` cannot take a run, or holds files and may not be overwritten.
void check_run_folder(const std::filesystem::path& folder, Overwrite overwrite);

/// Makes `folder`, or else a new one under runs/, and removes an earlier run's results from it.
[[nodiscard]] std::filesystem::path make_run_folder(
    const std::optional<std::filesystem::path>& folder, const std::string& cell_name);

/// Whether the folder and its log are there.
[[nodiscard]] bool holds_run(const std::filesystem::path& folder);

}  // namespace parvis
