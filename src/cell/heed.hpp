#pragma once

#include "core/observer.hpp"
#include "devices/finding.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

/// Warns of what is doubtful about a device, and throws DeviceError for what is wrong.
inline void heed(const Findings& findings, const std::string& device, Observer& observer) {
  for (const Finding& finding : findings) {
    if (finding.level == Finding::kWarning) observer.warn(device + ": " + finding.text);
  }
  const std::string problems = problems_in(findings);
  if (!problems.empty()) throw DeviceError(device + ": " + problems);
}

}  // namespace parvis
