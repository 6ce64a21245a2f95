#include <benchmark/benchmark.h>

#include <opencv2/aruco.hpp>

#include "support/board_photos.hpp"
#include "support/robot_samples.hpp"
#include "vision/picture.hpp"

namespace parvis::test {
namespace {

constexpr std::size_t kMarkers = 16;

// A board of 4 × 4 that circles in a picture of 1280 × 960, about 20 px a frame.
const std::vector<cv::Mat>& board_frames() {
  static const std::vector<cv::Mat> kFrames = [] {
    const Lens lens{LensModel::kRadialTangential, 1200, 1200, 640, 480, 0, {}, 1280, 960};
    const Sheet sheet = board_sheet(Board::from({"4x4", {}, 26, 7, "4x4_50"}));
    std::vector<cv::Mat> frames(12);
    for (double angle = 0; cv::Mat & frame : frames) {
      const auto X_CO =
          facing_camera({0.3, -0.2, 0.1}, {0.025 * std::cos(angle), 0.025 * std::sin(angle), 0.7});
      cv::cvtColor(photograph(sheet, lens, X_CO), frame, cv::COLOR_GRAY2BGR);
      angle += 30 * kDeg;
    }
    return frames;
  }();
  return kFrames;
}

template <typename Count>
void find_markers(benchmark::State& state, Count count) {
  cv::setNumThreads(1);
  const std::vector<cv::Mat>& frames = board_frames();
  for (std::size_t i = 0; state.KeepRunning(); ++i) {
    if (count(frames[i % frames.size()]) != kMarkers) state.SkipWithError("a marker was missed");
  }
}

// It is not told the ids, so its regular searches of the whole frame are included.
void aruco_parvis(benchmark::State& state) {
  ArucoDetector detector{MarkerDictionary("4x4_50")};
  find_markers(state, [&](const cv::Mat& frame) {
    Sightings found;
    detector.detect(as_frame(frame), found);
    return found.size();
  });
}
BENCHMARK(aruco_parvis)->Name("aruco/parvis")->Unit(benchmark::kMillisecond);

void aruco_opencv(benchmark::State& state) {
  // It comes as a pointer until OpenCV 4.6, from which a Dictionary can be made too.
  const auto dictionary = cv::makePtr<cv::aruco::Dictionary>(
      cv::aruco::getPredefinedDictionary(cv::aruco::DICT_4X4_50));
  find_markers(state, [&](const cv::Mat& frame) {
    std::vector<std::vector<cv::Point2f>> corners;
    std::vector<int> ids;
    cv::aruco::detectMarkers(frame, dictionary, corners, ids);
    return ids.size();
  });
}
BENCHMARK(aruco_opencv)->Name("aruco/opencv")->Unit(benchmark::kMillisecond);

void geometry_fit(benchmark::State& state, const RobotGeometry& nominal, int count) {
  const std::vector<RobotSample> samples = BuiltRobot(nominal, 1).samples(count, 20);
  while (state.KeepRunning()) benchmark::DoNotOptimize(fit_geometry(nominal, samples));
}
BENCHMARK_CAPTURE(geometry_fit, , lab_delta(), 90)
    ->Name("geometry_fit_90/parvis")
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(geometry_fit, , lab_delta(), 900)
    ->Name("geometry_fit_900/parvis")
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(geometry_fit, , lab_3rrr(), 90)
    ->Name("geometry_fit_3rrr_90/parvis")
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace parvis::test
