#pragma once

#include "cell/model/cell.hpp"
#include "core/job_monitor.hpp"
#include "devices/io/finding.hpp"

namespace parvis {

/// What was found out about one part of a cell.
struct PartCheck {
  std::string part;
  Findings findings;
};

/// Tests a cell's calibration, its drive and each of its cameras, and moves nothing. A part that
/// fails does not keep the others from being tested.
[[nodiscard]] std::vector<PartCheck> check_cell(const Cell& cell, JobMonitor& monitor);

}  // namespace parvis
