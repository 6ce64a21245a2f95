#pragma once

#include "cell/model/cell.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

/// `cell` as it is; or, with sim.latency, with the keys that the latency calibration finds for it.
[[nodiscard]] Cell with_measured_latency(const Cell& cell, JobMonitor& monitor);

/// Likewise, and with all else that a user would measure or teach first, if `cell` is simulated and
/// lacks it. See TaskSetup::rehearse_setup.
[[nodiscard]] Cell set_up_simulated(const Cell& cell, JobMonitor& monitor);

}  // namespace parvis
