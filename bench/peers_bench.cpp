// The jobs that Parvis is timed on beside a peer. peers/agreement_test.cpp compares the answers.

#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <cstring>

#include "peers/jobs.hpp"
#include "peers/visp.hpp"
#include "support/vision_peers.hpp"
#include "vision/color/color_detector.hpp"

namespace parvis::bench {
namespace {

constexpr auto kMicros = benchmark::kMicrosecond;

// The frames are so far apart that the ball is lost each time: the detector searches the whole
// frame, chooses among the blobs, measures, and starts a track.
void color_parvis(benchmark::State& state, int width, int height) {
  cv::setNumThreads(0);
  Frame frame = ball_picture(width, height).frame;
  ColorDetector detector({named_color("red")});
  while (state.KeepRunning()) {
    frame.time += from_seconds(2);
    if (!test::look(detector, frame)) state.SkipWithError("missed the ball");
  }
}

void color_avx2(benchmark::State& state, int width, int height) {
  if ((hwy::SupportedTargets() & HWY_AVX2) == 0) return state.SkipWithError("needs AVX2");
  hwy::SetSupportedTargetsForTest(HWY_AVX2);
  color_parvis(state, width, height);
  hwy::SetSupportedTargetsForTest(0);
}

void color_opencv(benchmark::State& state, int width, int height) {
  cv::setNumThreads(0);
  const Frame frame = ball_picture(width, height).frame;
  test::OpenCvColor peer(named_color("red"));
  while (state.KeepRunning()) benchmark::DoNotOptimize(peer.find(frame));
}

// The least that any detector could take: the C library looks at each byte once.
void color_read(benchmark::State& state, int width, int height) {
  const std::vector<std::uint8_t> bytes(std::size_t{3} * width * height, 1);
  while (state.KeepRunning()) {
    benchmark::DoNotOptimize(std::memchr(bytes.data(), 0, bytes.size()));
    benchmark::ClobberMemory();
  }
}

BENCHMARK_CAPTURE(color_parvis, , 640, 480)->Name("color/parvis")->Unit(kMicros);
BENCHMARK_CAPTURE(color_avx2, , 640, 480)->Name("color/parvis-avx2")->Unit(kMicros);
BENCHMARK_CAPTURE(color_opencv, , 640, 480)->Name("color/opencv")->Unit(kMicros);
BENCHMARK_CAPTURE(color_read, , 640, 480)->Name("color/read")->Unit(kMicros);
BENCHMARK_CAPTURE(color_parvis, , 1920, 1080)->Name("color-hd/parvis")->Unit(kMicros);
BENCHMARK_CAPTURE(color_avx2, , 1920, 1080)->Name("color-hd/parvis-avx2")->Unit(kMicros);
BENCHMARK_CAPTURE(color_opencv, , 1920, 1080)->Name("color-hd/opencv")->Unit(kMicros);
BENCHMARK_CAPTURE(color_read, , 1920, 1080)->Name("color-hd/read")->Unit(kMicros);

// The mean includes the searches of the whole frame that are made five times a second.
void window_parvis(benchmark::State& state) {
  cv::setNumThreads(0);
  const std::vector<BallPicture>& lap = ball_lap();
  ColorDetector detector({named_color("red")});
  for (int i = 0; state.KeepRunning(); ++i) {
    auto [frame, ball] = lap[i % lap.size()];
    frame.time = time_at(i / 60.0);
    if (test::miss(test::look(detector, frame), ball) > 1) state.SkipWithError("lost the ball");
  }
}
BENCHMARK(window_parvis)->Name("window/parvis")->Unit(kMicros);

LawJob law_job() { return {{-0.08, 0.02, -0.38}, {0.03, -0.05, -0.44}}; }

void law_parvis(benchmark::State& state) {
  LawJob job = law_job();
  while (state.KeepRunning()) benchmark::DoNotOptimize(job.step());
}

#ifdef PARVIS_HAS_VISP

// vpDot2 takes only grey pictures. With `ready`, they are made beforehand and not timed.
void window_visp(benchmark::State& state, bool ready) {
  const std::vector<BallPicture>& lap = ball_lap();
  const auto& [first, start] = lap.front();
  VispDot dot(first.pixels.get(), first.width, first.height, start.u, start.v);
  for (std::size_t i = 0; ready && i < lap.size(); ++i) dot.convert(lap[i].frame.pixels.get(), i);
  for (std::size_t i = 0; state.KeepRunning(); i = (i + 1) % lap.size()) {
    if (!ready) dot.convert(lap[i].frame.pixels.get(), 0);
    const auto [u, v] = dot.track(ready ? i : 0);
    if (distance({u, v}, lap[i].ball) > 1) state.SkipWithError("lost the ball");
  }
}
BENCHMARK_CAPTURE(window_visp, , false)->Name("window/visp")->Unit(kMicros);
BENCHMARK_CAPTURE(window_visp, , true)->Name("window/visp-given-grey")->Unit(kMicros);

void law_visp(benchmark::State& state) {
  const LawJob job = law_job();
  VispServo servo(job.pixels_by_position, job.position_by_joints, LawJob::kGain);
  while (state.KeepRunning()) benchmark::DoNotOptimize(servo.step(job.error));
}
BENCHMARK(law_visp)->Name("law/visp")->Unit(kMicros);

#endif

BENCHMARK(law_parvis)->Name("law/parvis")->Unit(kMicros);

template <typename Fit>
void time_refits(benchmark::State& state, Fit&& fit) {
  for (int i = 0; state.KeepRunning(); ++i) {
    benchmark::DoNotOptimize(fit.near({1e-3 * (i % 100), 0.02, -0.4}));
  }
}

void refit_parvis(benchmark::State& state) {
  time_refits(state, ViewFit(refit_samples(), ViewModel::kProjective));
}
void refit_eigen(benchmark::State& state) { time_refits(state, EigenRefit(refit_samples())); }
BENCHMARK(refit_parvis)->Name("refit/parvis")->Unit(kMicros);
BENCHMARK(refit_eigen)->Name("refit/eigen")->Unit(kMicros);

}  // namespace
}  // namespace parvis::bench
