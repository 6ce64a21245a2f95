#include <benchmark/benchmark.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/cameras/camera_pipeline.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/run/wiring.hpp"
#include "devices/io/port.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

// delta-lab follows a circle with its two 640 × 480 cameras. An iteration is the search of one
// frame for tool and target, and the tick that takes it in; the simulator's work is not timed.
void frame_to_command(benchmark::State& state) {
  JobMonitor silent;
  const Cell cell = read_cell(Settings::load(
      "delta-lab", {"sim.motion=circle", "sim.laps=20", "calibration.grid_mm=[125,125,112.5]"}));
  Controller controller = make_controller(cell, parse_views(obtain_views(cell, silent), "views"));
  std::array pipelines{CameraPipeline(cell, 0, {}, silent), CameraPipeline(cell, 1, {}, silent)};
  Simulator simulator(*cell.rig, cell.seed);
  simulator.drive().enable();
  simulator.start_motion({});

  DurationHistogram times;
  Inputs inputs;
  Outputs outputs;
  while (state.KeepRunning()) {
    for (bool timed = false; !timed;) {
      inputs.time += from_seconds(cell.model().period);
      simulator.advance_to(inputs.time);
      inputs.joints.clear();
      inputs.joints.push_back(simulator.drive().read());
      inputs.sightings.clear();
      const std::array frames{simulator.camera("left").next(inputs.time),
                              simulator.camera("right").next(inputs.time)};
      timed = frames[0] || frames[1];

      const Time received = real_now();
      for (std::size_t i = 0; i < frames.size(); ++i) {
        if (!frames[i]) continue;
        for (const Sighting& s : pipelines[i].process(*frames[i])) inputs.sightings.push_back(s);
      }
      controller.tick(inputs, outputs);
      const Duration taken = real_now() - received;

      simulator.drive().write(outputs.robots[0].command);
      if (!timed) continue;
      times.add(taken);
      state.SetIterationTime(to_seconds(taken));
    }
  }
  if (outputs.target == TargetState::kLost) state.SkipWithError("the target was lost");
  const StageTiming summary = times.summary({});
  state.counters["median_us"] = summary.median * 1e6;
  state.counters["p99_us"] = summary.p99 * 1e6;
  state.counters["worst_us"] = summary.worst * 1e6;
}

BENCHMARK(frame_to_command)
    ->Name("frame-to-command/parvis")
    ->UseManualTime()
    ->Iterations(2000)
    ->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace parvis
