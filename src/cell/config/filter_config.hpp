#pragma once

#include <string>

#include "cell/settings/settings.hpp"
#include "tracking/motion_model.hpp"

namespace parvis {

/// Reads `model`, `velocity_drift_mm_s`, `acceleration_drift_mm_s2`, `adapt_noise` and
/// `gate_sigmas`. The caller sets `planar`.
[[nodiscard]] FilterOptions read_filter_options(const Section& section);

/// The key that holds the model's process noise.
[[nodiscard]] std::string drift_key(MotionModel model);

}  // namespace parvis
