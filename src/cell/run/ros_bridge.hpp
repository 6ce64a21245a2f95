#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

/// Publishes a run's joints and poses as ROS 2 topics, and takes goals, stops and clears from
/// others. Null if the cell has no [ros]. It warns through `monitor` from threads of its own.
[[nodiscard]] std::shared_ptr<RunHook> make_ros_bridge(const Cell& cell, JobMonitor& monitor);

}  // namespace parvis
