#include "tracking/belt_filter.hpp"

#include <gtest/gtest.h>

#include <random>

namespace parvis {
namespace {

// A belt at 400 mm/s whose one part is hidden for 0.3 s of each 1.1. Returns the RMS error at the
// ends of those gaps, once the filter has had 8 s, over that of going on at the true mean speed.
double error_after_gaps(double slow_hz, double fast_hz) {
  const auto travel = [&](double t) {
    const double slow = 2 * std::numbers::pi * slow_hz;
    const double fast = 2 * std::numbers::pi * fast_hz;
    return 0.4 * (t + 0.05 * std::sin(slow * t) / slow + 0.02 * std::sin(fast * t) / fast);
  };
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, 5e-5);
  BeltFilter filter(-1);
  filter.add(0, 0, 5e-5);
  double squares = 0;
  double steady_squares = 0;
  for (int frame = 1; frame < 3000; ++frame) {
    const double t = frame / 100.0;
    filter.predict(0.01, 0, false);
    if (frame % 110 < 80) filter.update(0, travel(t) + noise(random), 5e-5);
    if (frame % 110 != 109 || t < 8) continue;
    squares += std::pow(filter.place(0) - travel(t), 2);
    steady_squares += std::pow(travel(t - 0.3) + 0.4 * 0.3 - travel(t), 2);
  }
  return std::sqrt(squares / steady_squares);
}

TEST(BeltFilter, CarriesALearntRippleThroughGaps) {
  EXPECT_LT(error_after_gaps(0.8, 3.1), 0.5);
  EXPECT_LT(error_after_gaps(1.3, 4.7), 0.5);
  EXPECT_LT(error_after_gaps(2.2, 6.4), 0.5);
}

}  // namespace
}  // namespace parvis
