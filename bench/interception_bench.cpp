#include <benchmark/benchmark.h>

#include <algorithm>

#include "support/interceptions.hpp"

namespace parvis {
namespace {

// Each plan is for a new case and has no hint, which is the planner's most work.
void interception(benchmark::State& state, bool falling) {
  const InterceptionPlanner planner(test::fast_model());
  std::mt19937 random(1);
  std::vector<double> times;
  double met = 0;
  while (state.KeepRunning()) {
    const auto [from, motion, window] = test::draw_interception(random, falling);
    const auto start = std::chrono::steady_clock::now();
    met += planner.plan({}, from, motion, window) ? 1 : 0;
    times.push_back(to_seconds(std::chrono::steady_clock::now() - start));
  }
  std::ranges::sort(times);
  state.counters["median_us"] = times[times.size() / 2] * 1e6;
  state.counters["p99_us"] = times[times.size() * 99 / 100] * 1e6;
  state.counters["met_percent"] = 100 * met / times.size();
}

BENCHMARK_CAPTURE(interception, belt, false);
BENCHMARK_CAPTURE(interception, ballistic, true);

}  // namespace
}  // namespace parvis
