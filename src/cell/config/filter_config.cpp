#include "cell/config/filter_config.hpp"

#include "parvis/core/units.hpp"

namespace parvis {

std::string drift_key(MotionModel model) {
  return drifts_in_acceleration(model) ? "acceleration_drift_mm_s2" : "velocity_drift_mm_s";
}

FilterOptions read_filter_options(const Section& section) {
  FilterOptions options;
  options.model = motion_model_named(section.choice("model", motion_model_names(), "auto"));
  section.allow({drift_key(MotionModel::kVelocity), drift_key(MotionModel::kAcceleration)});
  if (const std::string key = drift_key(options.model);
      options.model != MotionModel::kAuto && section.has(key)) {
    options.drift = section.number(key, {kMinDrift / kMm, kMaxDrift / kMm}) * kMm;
  }
  options.adapt_noise = section.flag("adapt_noise", options.adapt_noise);
  options.gate = section.number("gate_sigmas", {2, 1e3}, options.gate);
  return options;
}

}  // namespace parvis
