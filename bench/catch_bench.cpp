#include <benchmark/benchmark.h>

#include <algorithm>

#include "support/unrendered_hand.hpp"

namespace parvis {
namespace {

// The whole tick of three robots, from a drop's first notice to the contact: tracking, planning,
// the Guard and the joint PID. An iteration is one drop.
void catch_tick(benchmark::State& state) {
  test::UnrenderedHand hand({"sim.attempts=1000", "task.hold_s=0.01"});
  std::vector<double> times;
  while (state.KeepRunning()) {
    for (const std::size_t before = hand.drops.drops().size();
         hand.drops.drops().size() == before;) {
      hand.sense();
      const auto start = std::chrono::steady_clock::now();
      hand.controller.tick(hand.inputs, hand.outputs);
      const Duration taken = std::chrono::steady_clock::now() - start;
      hand.act();
      const auto& cubes = hand.outputs.objects;
      if (!cubes.empty() && cubes[0].position.z() > 0.5) times.push_back(to_seconds(taken));
    }
  }
  std::ranges::sort(times);
  state.counters["median_us"] = times[times.size() / 2] * 1e6;
  state.counters["p99_us"] = times[times.size() * 99 / 100] * 1e6;
}

BENCHMARK(catch_tick)->Iterations(30)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace parvis
