#include "cell/run/timed_cell.hpp"

#include <fmt/core.h>

#include "cell/calibrate/latency.hpp"
#include "cell/load/read_cell.hpp"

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

}  // namespace parvis
