#include <benchmark/benchmark.h>

#include <algorithm>

#include "support/toy_cell.hpp"

namespace parvis {
namespace {

constexpr int kTimedTicks = 20'000;

// Times only the ticks that take in a frame, from the estimator to the Guard.
std::vector<double> time_ticks(LawMaker law) {
  test::ToyCell cell(test::ToyCell::follow_options(law));
  cell.goal = [](double t) {
    return Eigen::Vector3d(0.08 * std::cos(t), 0.08 * std::sin(t), -0.38);
  };
  cell.run(1);
  std::vector<double> times(kTimedTicks);
  for (double& time : times) {
    for (cell.sense(); cell.inputs.sightings.empty(); cell.sense()) {
      cell.think();
      cell.act();
    }
    const auto start = std::chrono::steady_clock::now();
    cell.think();
    time = to_seconds(std::chrono::steady_clock::now() - start);
    cell.act();
  }
  return times;
}

double in_thousandths(std::vector<double> times, int rank) {
  std::ranges::sort(times);
  return times[(times.size() - 1) * rank / 1000] * 1e6;
}

// The slowest ticks are those that the system interrupts. A run repeats exactly, so the least of a
// tick's times in three runs is its own; the counters give both.
void tick(benchmark::State& state, LawMaker law) {
  const std::vector<double> times = time_ticks(law);
  std::vector<double> own = times;
  for (int run = 1; run < 3; ++run) {
    std::ranges::transform(own, time_ticks(law), own.begin(), std::ranges::min);
  }
  for (std::size_t i = 0; state.KeepRunning(); ++i) state.SetIterationTime(times[i]);
  state.counters["median_us"] = in_thousandths(times, 500);
  state.counters["p99.9_us"] = in_thousandths(times, 999);
  state.counters["worst_us"] = in_thousandths(times, 1000);
  state.counters["own_p99.9_us"] = in_thousandths(own, 999);
  state.counters["own_worst_us"] = in_thousandths(own, 1000);
}

void many_ticks(benchmark::internal::Benchmark* timed) {
  timed->UseManualTime()->Iterations(kTimedTicks)->Unit(benchmark::kMicrosecond);
}

BENCHMARK_CAPTURE(tick, parvis, make_predictive_law)->Apply(many_ticks);
BENCHMARK_CAPTURE(tick, csm_velocity, make_csm_velocity_law)->Apply(many_ticks);

}  // namespace
}  // namespace parvis
