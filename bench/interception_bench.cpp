#include <benchmark/benchmark.h>

#include <algorithm>

#include "support/gates.hpp"

namespace parvis {
namespace {

void time_plans(benchmark::State& state, const auto& draw, const auto& plan) {
  std::mt19937 random(1);
  std::vector<double> times;
  double met = 0;
  while (state.KeepRunning()) {
    const auto question = draw(random);
    const auto start = std::chrono::steady_clock::now();
    met += plan(question) ? 1 : 0;
    times.push_back(to_seconds(std::chrono::steady_clock::now() - start));
  }
  std::ranges::sort(times);
  state.counters["median_us"] = times[times.size() / 2] * 1e6;
  state.counters["p99_us"] = times[times.size() * 99 / 100] * 1e6;
  state.counters["met_percent"] = 100 * met / times.size();
}

// Each plan is for a new case and has no hint, which is the planner's most work.
void interception(benchmark::State& state, bool falling) {
  const InterceptionPlanner planner(test::fast_model());
  time_plans(
      state, [&](std::mt19937& random) { return test::draw_interception(random, falling); },
      [&](const test::InterceptionCase& c) {
        return planner.plan({}, c.from, c.motion, c.window);
      });
}

void pick_gate(benchmark::State& state) {
  RobotModel robot = test::fast_model();
  robot.work_box = {{0, 0, -0.37}, {0.25, 0.3, 0.08}};
  const GatePlanner planner(robot, -0.39, 0.9, {});
  time_plans(
      state, [&](std::mt19937& random) { return test::draw_gate(random, robot); },
      [&](const GatePlanner::Question& question) { return planner.plan(question); });
}

BENCHMARK(pick_gate);
BENCHMARK_CAPTURE(interception, belt, false);
BENCHMARK_CAPTURE(interception, ballistic, true);

}  // namespace
}  // namespace parvis
