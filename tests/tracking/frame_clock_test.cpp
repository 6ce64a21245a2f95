#include "tracking/frame_clock.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <random>

namespace parvis {
namespace {

struct ClockMisses {
  double rms = 0;
  double stated = 0;
  double jitter = 0;
};

// Over the second half of 1200 frames, whose stamps are off by up to `jitter` either way.
ClockMisses clock_misses(const std::function<double(int)>& period, double jitter, double loss,
                         unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> share(0, 1);
  FrameClock clock;
  ClockMisses result;
  double t = 1000;
  double count = 0;
  for (int frame = 0; frame < 1200; ++frame) {
    t += period(frame);
    if (share(random) < loss) continue;
    const auto reading = clock.add(time_at(t + jitter * (2 * share(random) - 1)));
    if (frame < 600) continue;
    result.rms += (std::pow(to_seconds(reading.time) - t, 2) - result.rms) / ++count;
    result.stated += (reading.sigma * reading.sigma - result.stated) / count;
    result.jitter = reading.jitter;
  }
  return {std::sqrt(result.rms), std::sqrt(result.stated), result.jitter};
}

TEST(FrameClock, RecoversAWebcamsClockThroughLostFramesAndMeasuresItsJitter) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const auto misses = clock_misses([](int) { return 1 / 29.97; }, 7.5e-3, 0.05, seed);
    EXPECT_LT(misses.rms, 1e-3) << seed;
    EXPECT_NEAR(misses.jitter, 7.5e-3 / std::sqrt(3), 0.6e-3) << seed;
  }
}

TEST(FrameClock, LeavesTrueStampsAlone) {
  EXPECT_LT(clock_misses([](int) { return 0.048; }, 0, 0.2, 1).rms, 1e-6);
}

TEST(FrameClock, CopesWithJitterWiderThanAPeriodAndSaysHowSureItIs) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    const auto misses = clock_misses([](int) { return 1 / 120.0; }, 5e-3, 0.01, seed);
    EXPECT_LT(misses.rms, 1.6e-3) << seed;
    EXPECT_GT(misses.stated, misses.rms / 2) << seed;
  }
}

TEST(FrameClock, FollowsAChangeOfRate) {
  for (const double rate : {15, 20, 25}) {
    const auto period = [rate](int frame) { return frame < 560 ? 1 / 30.0 : 1 / rate; };
    EXPECT_LT(clock_misses(period, 2e-3, 0.01, 2).rms, 0.8e-3) << rate;
  }
}

}  // namespace
}  // namespace parvis
