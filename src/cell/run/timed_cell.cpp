#include "cell/run/timed_cell.hpp"

#include <fmt/core.h>

#include "cell/calibrate/latency.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/task_setup.hpp"

namespace parvis {

Cell with_measured_latency(const Cell& cell, JobMonitor& monitor) {
  if (!cell.rig || !cell.rig->measure_latency || cell.real_time()) return cell;
  std::vector<std::string> found{"sim.latency=false"};
  for (const NamedTime& time : measure_latency(cell, {}, monitor)) {
    if (time.fit.rejection.empty()) {
      add_overrides(time, found);
    } else {
      monitor.warn(fmt::format("{} could not be measured: {}", time.key, time.fit.rejection));
    }
  }
  return read_cell(cell.settings.with(found));
}

Cell set_up_simulated(const Cell& cell, JobMonitor& monitor) {
  Cell timed = with_measured_latency(cell, monitor);
  if (!timed.rig || timed.real_time()) return timed;
  const std::vector<std::string> found = timed.task->rehearse_setup(timed, monitor);
  return found.empty() ? timed : read_cell(timed.settings.with(found));
}

}  // namespace parvis
