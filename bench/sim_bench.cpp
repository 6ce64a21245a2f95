// What the simulator costs: a second of physics, and one frame of each scene.

#include <benchmark/benchmark.h>

#include "sim/rigs.hpp"

namespace parvis::test {
namespace {

// Sways the joints at up to 0.5 rad/s, about what following a target at 100 mm/s takes.
void step_simulator(Simulator& simulator, const Joints& start) {
  const double angle = 2 * to_seconds(simulator.now());
  const Eigen::Vector3d reach(0.25, -0.25, 0.1);
  simulator.drive().write({start + reach * std::sin(angle), 2 * reach * std::cos(angle)});
  advance(simulator, 2 * kMs);
}

void physics(benchmark::State& state) {
  Simulator simulator(lab_rig(), 1);
  simulator.drive().enable();
  const Joints start = simulator.drive().read().position;
  while (state.KeepRunning()) {
    for (int i = 0; i < 500; ++i) step_simulator(simulator, start);
  }
}
BENCHMARK(physics)->Name("sim-second/parvis")->Unit(benchmark::kMillisecond);

void frame(benchmark::State& state, Rig (*make_rig)()) {
  const Rig rig = make_rig();
  Simulator simulator(rig, 1);
  simulator.drive().enable();
  simulator.start_motion(Time{});
  const Joints start = simulator.drive().read().position;
  Camera& camera = simulator.camera(rig.cameras.front().name);
  (void)fresh_frame(simulator, rig.cameras.front().name);
  while (state.KeepRunning()) {
    do {
      state.PauseTiming();
      for (int i = 0; i < 4; ++i) step_simulator(simulator, start);
      state.ResumeTiming();
    } while (!camera.next(simulator.now()));
  }
}

void add_frame(const std::string& scene, Rig (*make_rig)()) {
  benchmark::RegisterBenchmark(("sim-frame-" + scene + "/parvis").c_str(), frame, make_rig)
      ->Unit(benchmark::kMillisecond);
}

[[maybe_unused]] const bool kRegistered = [] {
  add_frame("balls", [] { return lab_rig(); });
  add_frame("disc", [] { return planar_rig(); });
  add_frame("table", [] { return overhead_rig(); });
  add_frame("boards", [] { return board_rig(); });
  return true;
}();

}  // namespace
}  // namespace parvis::test
