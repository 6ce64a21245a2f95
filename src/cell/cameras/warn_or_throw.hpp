#pragma once

#include "core/job_monitor.hpp"
#include "devices/io/finding.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

/// Warns of what is doubtful about a device, and throws DeviceError for what is wrong.
inline void warn_or_throw(const Findings& findings, const std::string& device,
                          JobMonitor& monitor) {
  for (const Finding& finding : findings) {
    if (finding.level == Finding::kWarning) monitor.warn(device + ": " + finding.text);
  }
  const std::string problems = problems_in(findings);
  if (!problems.empty()) throw DeviceError(device + ": " + problems);
}

}  // namespace parvis
