#include <benchmark/benchmark.h>

#include <vector>

#include "support/vision_peers.hpp"
#include "vision/color/circle_detector.hpp"

namespace parvis {
namespace {

// One lap of a ball, at 60 frames a second.
std::vector<Frame> draw_lap() {
  constexpr int kFrames = 30;
  std::vector<Frame> frames;
  for (int i = 0; i < kFrames; ++i) {
    const double angle = 2 * CV_PI * i / kFrames;
    const Pixel ball{400 + 20 * std::cos(angle), 300 + 20 * std::sin(angle)};
    frames.push_back(test::cluttered_scene(800, 600, ball, 24).frame(i / 60.0));
  }
  return frames;
}

const std::vector<Frame>& lap() {
  static const std::vector<Frame> frames = draw_lap();
  return frames;
}

// The mean includes the searches of the whole frame that are made now and then.
void circle_parvis(benchmark::State& state) {
  cv::setNumThreads(0);
  CircleDetector detector;
  const std::vector<Frame>& frames = lap();
  std::size_t count = 0;
  for (auto _ : state) {
    Frame frame = frames[count % frames.size()];
    frame.time = time_at(static_cast<double>(count++) / 60);
    const auto seen = test::look(detector, frame);
    if (!seen || std::abs(seen->radius_px - 24) > 1) {
      state.SkipWithError("lost the ball");
      break;
    }
  }
}

void circle_opencv(benchmark::State& state) {
  cv::setNumThreads(0);
  const std::vector<Frame>& frames = lap();
  std::size_t count = 0;
  for (auto _ : state)
    benchmark::DoNotOptimize(test::opencv_circle(frames[count++ % frames.size()]));
}

constexpr auto kUs = benchmark::kMicrosecond;
BENCHMARK(circle_parvis)->Name("circle/parvis")->Unit(kUs);
BENCHMARK(circle_opencv)->Name("circle/opencv")->Unit(kUs);

}  // namespace
}  // namespace parvis
