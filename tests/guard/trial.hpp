#pragma once

#include <filesystem>

#include "guard/checker.hpp"

namespace trial {

/// Draws a cell from `seed`, writes it to `file`, and runs it through a Loop: from a limp start to
/// the centre of the work box, then through hostile goals and faults, and last to rest.
/// With `trace`, prints each tick.
[[nodiscard]] Findings run_trial(std::uint64_t seed, const std::filesystem::path& file, bool trace);

}  // namespace trial
