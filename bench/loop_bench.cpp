#include <benchmark/benchmark.h>

#include <opencv2/imgcodecs.hpp>

#include "cell/calibrate/cell_views.hpp"
#include "cell/cameras/camera_pipeline.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/run/timed_cell.hpp"
#include "cell/run/wiring.hpp"
#include "devices/cameras/jpeg_decoder.hpp"
#include "devices/cameras/picture_file.hpp"
#include "devices/io/port.hpp"
#include "sim/simulator.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

std::array<CameraPipeline, 2> pipelines_of(const Cell& cell, const StoredViews& views,
                                           JobMonitor& monitor) {
  const DetectorSelection selection = detectors_for(cell, views);
  return {CameraPipeline(cell, 0, selection, monitor), CameraPipeline(cell, 1, selection, monitor)};
}

// delta-lab follows a circle with its two 640 × 480 cameras. An iteration is the search of one
// frame for tool and target, and the tick that takes it in; the simulator's work is not timed.
void frame_to_command(benchmark::State& state) {
  JobMonitor silent;
  const Cell cell = read_cell(Settings::load(
      "delta-lab", {"sim.motion=circle", "sim.laps=20", "calibration.grid_mm=[125,125,112.5]"}));
  const StoredViews views = parse_views(obtain_views(cell, silent), "views");
  Controller controller = make_controller(cell, views);
  std::array pipelines = pipelines_of(cell, views, silent);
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

/// delta-budget following its circle, recorded once: each tick's joints, and the cameras' JPEG
/// bytes.
struct WebcamRun {
  struct Jpeg {
    int camera;
    Time time;
    std::vector<std::uint8_t> bytes;
  };
  struct Tick {
    JointState joints;
    std::vector<Jpeg> frames;
  };
  static constexpr int kFrames = 400;

  WebcamRun() {
    JobMonitor silent;
    Controller controller = make_controller(cell, views);
    std::array pipelines = pipelines_of(cell, views, silent);
    Rig rig = *cell.rig;
    for (SimCameraSpec& camera : rig.cameras) camera.jpeg_quality = 0;  // that is done here
    Simulator simulator(rig, cell.seed);
    simulator.drive().enable();
    simulator.start_motion({});
    Outputs outputs;
    for (std::size_t count = 0; count < kFrames; count += ticks.back().frames.size()) {
      simulator.advance_to(simulator.now() + from_seconds(cell.model().period));
      Tick& tick = ticks.emplace_back(Tick{simulator.drive().read(), {}});
      for (int i = 0; i < 2; ++i) {
        const auto frame = simulator.camera(cell.cameras[i].name).next(simulator.now());
        if (!frame) continue;
        const std::string bytes = encode_jpeg(*frame, cell.rig->cameras[i].jpeg_quality);
        tick.frames.push_back({i, frame->time, {bytes.begin(), bytes.end()}});
      }
      play(tick, pipelines, controller, outputs);
      simulator.drive().write(outputs.robots[0].command);
    }
  }

  static void play(const Tick& tick, std::array<CameraPipeline, 2>& pipelines,
                   Controller& controller, Outputs& outputs) {
    static Inputs inputs;
    inputs.time = tick.joints.time;
    inputs.joints.clear();
    inputs.joints.push_back(tick.joints);
    inputs.sightings.clear();
    for (const Jpeg& jpeg : tick.frames) {
      const Frame frame = decode_jpeg(jpeg.bytes, jpeg.time).value();
      for (const Sighting& s : pipelines[jpeg.camera].process(frame)) inputs.sightings.push_back(s);
    }
    controller.tick(inputs, outputs);
  }

  JobMonitor quiet;
  Cell cell = with_measured_latency(read_cell(Settings::load("delta-budget")), quiet);
  StoredViews views = parse_views(obtain_views(cell, quiet), "views");
  std::vector<Tick> ticks;
};

// An iteration is the whole run, and its time the mean for one frame. Ticks without a frame are not
// timed.
template <typename Play>
double seconds_per_frame(const WebcamRun& run, Play play) {
  Duration total{};
  std::size_t frames = 0;
  for (const WebcamRun::Tick& tick : run.ticks) {
    const Time received = real_now();
    play(tick);
    if (!tick.frames.empty()) total += real_now() - received;
    frames += tick.frames.size();
  }
  return to_seconds(total) / frames;
}

const WebcamRun& webcam_run() {
  static const WebcamRun kRun;
  return kRun;
}

void jpeg_to_command(benchmark::State& state) {
  const WebcamRun& run = webcam_run();
  JobMonitor silent;
  while (state.KeepRunning()) {
    Controller controller = make_controller(run.cell, run.views);
    std::array pipelines = pipelines_of(run.cell, run.views, silent);
    Outputs outputs;
    state.SetIterationTime(seconds_per_frame(run, [&](const WebcamRun::Tick& tick) {
      WebcamRun::play(tick, pipelines, controller, outputs);
    }));
    if (outputs.target == TargetState::kLost) state.SkipWithError("the target was lost");
  }
}

void jpeg_alone(benchmark::State& state) {
  const WebcamRun& run = webcam_run();
  while (state.KeepRunning()) {
    state.SetIterationTime(seconds_per_frame(run, [](const WebcamRun::Tick& tick) {
      for (const WebcamRun::Jpeg& jpeg : tick.frames) {
        benchmark::DoNotOptimize(cv::imdecode(jpeg.bytes, cv::IMREAD_COLOR));
      }
    }));
  }
}

BENCHMARK(jpeg_to_command)
    ->Name("jpeg-to-command/parvis")
    ->UseManualTime()
    ->Iterations(1)
    ->Unit(benchmark::kMicrosecond);
BENCHMARK(jpeg_alone)
    ->Name("jpeg-to-command/opencv")
    ->UseManualTime()
    ->Iterations(1)
    ->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace parvis
