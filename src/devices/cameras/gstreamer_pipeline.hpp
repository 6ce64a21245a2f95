#pragma once

#include <string>

#include "devices/io/finding.hpp"

namespace parvis {

/// `pipeline` with an appsink that neither waits for a frame's time nor keeps old frames, unless it
/// says otherwise itself.
[[nodiscard]] std::string with_live_sink(const std::string& pipeline);

/// A warning for each element that holds frames back, which would then be stamped as fresh.
[[nodiscard]] Findings buffering_in(const std::string& pipeline);

}  // namespace parvis
