#pragma once

#include "cell/model/cell.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

struct NodeTally {
  std::int64_t frames = 0;
  int controllers = 0;
};

/// Runs the vision of one remote camera for whichever controller calls, one after another, until
/// the monitor is interrupted. Throws InputError if a controller refuses it.
[[nodiscard]] NodeTally run_camera_node(const Cell& cell, const std::string& camera,
                                        JobMonitor& monitor);

}  // namespace parvis
