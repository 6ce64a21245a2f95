#pragma once

#include "cell/model/cell.hpp"
#include "core/job_monitor.hpp"
#include "devices/io/finding.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

/// By Finding::Level.
inline constexpr std::array<std::string_view, 3> kFindingLevels{"ok", "warning", "problem"};

/// What was found out about one part of a cell.
struct PartCheck {
  std::string part;
  Findings findings;
  Frame picture{};  ///< A camera's, with what was found drawn in.
};

/// Tests a cell's calibration, its drive and each of its cameras, and moves nothing. A part that
/// fails does not keep the others from being tested. Throws InputError for a fault in a file.
[[nodiscard]] std::vector<PartCheck> check_cell(const Cell& cell, JobMonitor& monitor);

}  // namespace parvis
