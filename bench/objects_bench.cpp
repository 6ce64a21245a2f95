// The detectors of parts, of a clicked object and by a network, at 640 × 480 on one thread.

#include <benchmark/benchmark.h>

#include <opencv2/imgproc.hpp>
#include <opencv2/tracking.hpp>
#include <opencv2/video/background_segm.hpp>

#include "support/canvas.hpp"
#include "vision/click/click_tracker.hpp"
#include "vision/neural/yolo_finder.hpp"
#include "vision/objects/objects_detector.hpp"
#include "vision/objects/parts_finder.hpp"

namespace parvis {
namespace {

constexpr int kBeltFrames = 60;
constexpr int kBeltParts = 5;

Pixel belt_place(int part, int frame) {
  return {100 + 110.0 * part + 40 * std::sin(2 * CV_PI * frame / kBeltFrames), 80.0 + 80 * part};
}

// Five printed packets go to and fro, so that the frames can be repeated.
Frame belt_frame(std::size_t count) {
  static const std::vector<Frame> kFrames = [] {
    const std::array colors{test::kWhite, test::kRed,   test::kYellow,
                            test::kBlue,  test::kGreen, test::kWhite};
    std::vector<Frame> frames;
    for (int i = 0; i < kBeltFrames; ++i) {
      test::Canvas canvas(640, 480);
      for (int k = 0; k < kBeltParts; ++k)
        canvas.packet(belt_place(k, i), 56, 32, 0.5 * k, colors[k], colors[k + 1]);
      frames.push_back(canvas.frame(i));
    }
    return frames;
  }();
  cv::setNumThreads(0);
  Frame frame = kFrames[count % kBeltFrames];
  frame.time = time_at(static_cast<double>(count) / 30);
  return frame;
}

void time_detector(benchmark::State& state, Detector& detector, std::size_t objects) {
  std::size_t count = 0;
  for (auto _ : state) {
    Sightings found;
    detector.detect(belt_frame(++count), found);
    if (found.size() != objects) {
      state.SkipWithError("lost an object");
      break;
    }
  }
}

// With identities and classes, which its peer does not give.
void parts_parvis(benchmark::State& state) {
  auto finder = std::make_unique<PartsFinder>(std::nullopt, RadiusRange{});
  finder->teach({"first", finder->features_at(belt_frame(0), belt_place(0, 0))});
  ObjectsDetector detector(std::move(finder), {});
  time_detector(state, detector, kBeltParts);
}

void parts_opencv(benchmark::State& state) {
  const auto subtractor = cv::createBackgroundSubtractorMOG2();
  cv::Mat mask;
  std::size_t count = 0;
  while (count < kBeltFrames) subtractor->apply(as_mat(belt_frame(count++)), mask);
  for (auto _ : state) {
    subtractor->apply(as_mat(belt_frame(count++)), mask);
    cv::morphologyEx(mask > 200, mask, cv::MORPH_OPEN, cv::Mat());
    std::vector<std::vector<cv::Point>> contours;
    cv::findContours(mask, contours, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_SIMPLE);
    for (const auto& contour : contours) benchmark::DoNotOptimize(cv::minAreaRect(contour));
  }
}

// The mean includes the searches of the whole frame for look-alikes.
void click_parvis(benchmark::State& state) {
  ClickTracker tracker(belt_frame(0), belt_place(0, 0));
  time_detector(state, tracker, 1);
}

void click_csrt(benchmark::State& state) {
  const auto tracker = cv::TrackerCSRT::create();
  cv::Rect box(cvRound(belt_place(0, 0).u) - 28, cvRound(belt_place(0, 0).v) - 16, 56, 32);
  tracker->init(as_mat(belt_frame(0)), box);
  std::size_t count = 0;
  for (auto _ : state) tracker->update(as_mat(belt_frame(++count)), box);
}

// `around_share` is all of the time but the network's own, over that.
void model_parvis(benchmark::State& state) {
  const char* data = std::getenv("PARVIS_TEST_DATA");
  const auto model = std::filesystem::path(data != nullptr ? data : "../shared/data") /
                     "yolo-models/packets-obb.onnx";
  if (!has_onnx_runtime() || !exists(model)) {
    state.SkipWithError("needs ONNX Runtime and the test data");
    return;
  }
  auto finder = std::make_unique<YoloFinder>(YoloOptions{.model = model, .threads = 1});
  const YoloFinder& network = *finder;
  ObjectsDetector detector(std::move(finder), {});
  std::size_t count = 0;
  benchmark::DoNotOptimize(belt_frame(0));
  const auto start = std::chrono::steady_clock::now();
  for (auto _ : state) benchmark::DoNotOptimize(test::look(detector, belt_frame(count++)));
  state.counters["around_share"] =
      (std::chrono::steady_clock::now() - start) / network.network_time() - 1;
}

BENCHMARK(parts_parvis)->Name("parts/parvis")->Unit(benchmark::kMicrosecond);
BENCHMARK(parts_opencv)->Name("parts/opencv")->Unit(benchmark::kMicrosecond);
BENCHMARK(click_parvis)->Name("click/parvis")->Unit(benchmark::kMicrosecond);
BENCHMARK(click_csrt)->Name("click/csrt")->Unit(benchmark::kMicrosecond);
BENCHMARK(model_parvis)->Name("model/parvis")->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace parvis
