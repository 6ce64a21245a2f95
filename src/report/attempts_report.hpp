#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>

#include "report/page.hpp"

namespace parvis {

/// Adds the figures, plots and table of a run's attempts.csv. Returns false if it has none.
/// Throws InputError if the file is damaged.
bool add_attempts(Page& page, const std::filesystem::path& run_folder);

/// A few lines on the attempts in a run's summary, for a terminal; empty if it has none.
[[nodiscard]] std::string describe_attempts(const nlohmann::ordered_json& summary);

}  // namespace parvis
