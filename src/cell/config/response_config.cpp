#include "cell/config/response_config.hpp"

#include "parvis/core/units.hpp"

namespace parvis {

void read_drive_response(const Section& drive, double usual_lag_ms, RobotModel& model) {
  constexpr Range kLagMs{0.1, 1000};
  const auto optional = [&](const char* key, Range range) -> std::optional<double> {
    if (!drive.has(key)) return std::nullopt;
    if (model.mode == DriveMode::kTorque) {
      drive.fail(key, "describes the drive's own loop, which torque mode does not use");
    }
    return drive.number(key, range);
  };
  const double dead_ms = optional("dead_time_ms", {0, 300}).value_or(0);
  const auto hertz = optional("natural_frequency_hz", {1, 300});
  DriveResponse& response = model.response;
  response.damping = optional("damping", {0.1, 2});
  response.backlash = optional("backlash_deg", {0, 5}).value_or(0) * kDeg;
  if (hertz.has_value() != response.damping.has_value()) {
    drive.fail(hertz ? "damping" : "natural_frequency_hz",
               "is missing: a second-order response needs natural_frequency_hz and damping");
  }

  // A lag_ms that differs from the sum of the parts stretches them all alike.
  const double rest_ms = hertz ? 2 * *response.damping / (360 * kDeg * *hertz) / kMs : usual_lag_ms;
  const double lag_ms = drive.number("lag_ms", kLagMs, dead_ms + rest_ms);
  if (!hertz && dead_ms >= lag_ms) {
    drive.fail("dead_time_ms", "is a part of lag_ms, so it must be less than that");
  }
  response.dead_share = dead_ms / (hertz ? dead_ms + rest_ms : lag_ms);
  model.lag = lag_ms * kMs;
  // By its value, since a run's folder has every default written out.
  model.lag_stated = lag_ms != usual_lag_ms;
}

}  // namespace parvis
