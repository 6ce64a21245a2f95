#include "calibration/drive_fit.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <deque>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// A sweep at 200 Hz through a servo that is integrated in small steps, and read with 4096 counts.
ResponseFit fit_of_servo(int dead_ms, double hertz, double damping) {
  constexpr double kStep = 1e-4;
  constexpr double kCount = 360 * kDeg / 4096;
  const double omega = 360 * kDeg * hertz;
  std::vector<Timed> velocities;
  std::vector<Timed> readings;
  std::deque<double> underway(10 * dead_ms + 1, 0.0);
  double position = 0;
  double speed = 0;
  for (int tick = 0; tick < 800; ++tick) {
    const double t = tick * 0.005;
    const double velocity = 0.7 * std::cos(6 * t + 10 * t * t);
    velocities.push_back({t, {velocity, 0, 0}});
    readings.push_back({t, {kCount * std::round(position / kCount), 0, 0}});
    for (int i = 0; i < 50; ++i) {
      underway.push_back(underway.back() + velocity * kStep);
      underway.pop_front();
      speed += omega * (omega * (underway.front() - position) - 2 * damping * speed) * kStep;
      position += speed * kStep;
    }
  }
  return fit_response(velocities, readings, fit_lag(velocities, readings), {});
}

TEST(DriveFit, FindsASpringyServosDeadTimeFrequencyAndDamping) {
  for (const auto& [dead_ms, hertz, damping] : {std::tuple(5, 6.0, 0.3), {15, 10.0, 0.5}}) {
    const ResponseFit fit = fit_of_servo(dead_ms, hertz, damping);
    EXPECT_NEAR(fit.response.dead_time(fit.lag) / kMs, dead_ms, 0.5);
    EXPECT_NEAR(fit.response.damping.value_or(0), damping, 0.02);
    EXPECT_NEAR(fit.lag, dead_ms * kMs + damping / (180 * kDeg * hertz), 0.5 * kMs);
  }
}

TEST(DriveFit, LeavesAFirstOrderLagAsItIs) {
  const ResponseFit fit = fit_of_servo(0, 100, 6);
  EXPECT_FALSE(fit.response.damping);
  EXPECT_EQ(fit.response.dead_share, 0);
}

}  // namespace
}  // namespace parvis
