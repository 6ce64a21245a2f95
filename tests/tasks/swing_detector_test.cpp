#include "tasks/swing_detector.hpp"

#include <gtest/gtest.h>

#include <numbers>

namespace parvis {
namespace {

// The tool comes 100 mm to a goal at rest in 0.3 s, and then rings by 8 mm at 10 Hz.
bool is_called_swinging(double growth_rate) {
  constexpr double kTick = 0.005;
  SwingDetector detector;
  for (int tick = 0; tick < 300 && !detector.swinging(); ++tick) {
    const double t = tick * kTick - 0.3;
    const double x =
        t < 0 ? t / 3 : 0.008 * std::exp(growth_rate * t) * std::sin(20 * std::numbers::pi * t);
    detector.update(kTick, {x, 0, 0}, {0, 0, 0});
  }
  return detector.swinging();
}

TEST(SwingDetector, TellsRingingThatDiesAwayFromRingingThatGoesOn) {
  EXPECT_FALSE(is_called_swinging(-6));
  EXPECT_TRUE(is_called_swinging(0));
}

}  // namespace
}  // namespace parvis
