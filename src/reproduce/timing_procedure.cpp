#include <ctime>
#include <opencv2/imgproc.hpp>

#include "cell/calibrate/cell_views.hpp"
#include "cell/run/wiring.hpp"
#include "optics/plane_map.hpp"
#include "reproduce/probe.hpp"
#include "reproduce/procedures.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

// In milliseconds for one call. The thread's own clock leaves out the time that others had the
// core.
template <typename Work>
double processor_ms(Work work, int calls = 1) {
  const auto now = [] {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return 1e3 * static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_nsec);
  };
  const double start = now();
  for (int call = 0; call < calls; ++call) work();
  return (now() - start) / calls;
}

// Sharida and Hashlamon's §4.1.1, on the whole frame.
bool hough_circles(const cv::Mat& bgr, int max_radius) {
  cv::Mat grey;
  cv::cvtColor(bgr, grey, cv::COLOR_BGR2GRAY);
  cv::GaussianBlur(grey, grey, {5, 5}, 0);
  std::vector<cv::Vec3f> circles;
  cv::HoughCircles(grey, circles, cv::HOUGH_GRADIENT, 1, max_radius, 60, 25, 5, max_radius);
  return !circles.empty();
}

// Their §4.1.2: the centre of all blue pixels.
bool scan_for_blue(const cv::Mat& bgr) {
  cv::Mat mask;
  cv::inRange(bgr, cv::Scalar(120, 0, 0), cv::Scalar(255, 110, 80), mask);
  return cv::moments(mask, true).m00 > 0;
}

// Does each stage of a run once more, on the same frames and inputs, against the clock.
class StageClock final : public RunHook {
 public:
  StageClock(const Cell& cell, const Cell& blue, const StoredViews& views, JobMonitor& monitor)
      : cell_(cell),
        view_(fit_views(cell, views).front().view),
        controller_(make_controller(cell, views)),
        circle_(cell, 0, {.tool = false}, monitor),
        color_(blue, 0, {.tool = false}, monitor) {}

  void after_tick(const Inputs& inputs, const Outputs& /*outputs*/,
                  const std::optional<GroundTruth>& /*truth*/,
                  const std::vector<AnnotatedFrame>& frames) override {
    std::map<std::string, double> ms;
    ms["tick_ms"] = processor_ms([&] { controller_.tick(inputs, outputs_); });
    if (frames.empty()) return;
    const Frame& frame = frames.front().frame;
    const auto detect = [&](const char* name, auto finds) {
      ms[name] = processor_ms([&] { finds_[name] += finds() ? 1 : 0; });
    };
    detect("circle_ms", [&] { return circle_.process(frame)[0].role == Role::kTarget; });
    detect("color_ms", [&] { return color_.process(frame)[0].role == Role::kTarget; });
    detect("hough_ms", [&] { return hough_circles(as_mat(frame), kMaxRadius); });
    detect("scan_ms", [&] { return scan_for_blue(as_mat(frame)); });

    const Eigen::Vector3d& place = cell_.robot().work_box.centre;
    const std::array rays{Ray<View>{&view_, view_.project(place + Eigen::Vector3d(0.005, 0, 0))}};
    const PlaneMap plane;
    const Mechanism& mechanism = *cell_.robot().mechanism;
    const Pose pose = mechanism.pose_at(place);
    ms["affine_ms"] = processor_ms([&] { std::ignore = plane.to_plane(rays[0].pixel); }, kCalls);
    ms["view_ms"] =
        processor_ms([&] { std::ignore = triangulate(rays, place, place.z()); }, kCalls);
    ms["inverse_ms"] = processor_ms([&] { std::ignore = mechanism.inverse(pose); }, kCalls);

    ++frames_;
    for (const auto& [name, time] : ms) values_[name] += (time - values_[name]) / frames_;
    keep_worst("worst_ms", std::max(ms["circle_ms"], ms["color_ms"]) + ms["tick_ms"]);
    keep_worst("plain_worst_ms",
               std::max(ms["hough_ms"], ms["scan_ms"]) + ms["affine_ms"] + ms["inverse_ms"]);
  }

  /// A detector that seldom found its object was timed on another job, and is left out.
  [[nodiscard]] std::map<std::string, double> values() const {
    std::map<std::string, double> kept = values_;
    for (const auto& [name, finds] : finds_) {
      if (2 * finds < frames_) kept.erase(name);
    }
    return kept;
  }

 private:
  static constexpr int kCalls = 500;     // of what is quicker than the clock
  static constexpr int kMaxRadius = 40;  // px, as the preset tells Parvis's detector

  void keep_worst(const std::string& name, double ms) {
    values_[name] = std::max(values_[name], ms);
  }

  const Cell& cell_;
  View view_;
  Controller controller_;
  Outputs outputs_;
  CameraPipeline circle_;
  CameraPipeline color_;
  int frames_ = 0;
  std::map<std::string, int> finds_;
  std::map<std::string, double> values_;
};

}  // namespace

Outcome time_the_stages(const TrialJob& job) {
  const Cell cell = job.calibrated_cell();
  const Cell blue = job.cell({"target.color=blue", "target.max_radius_px=200"});
  const auto clock = std::make_shared<StageClock>(
      cell, blue, views_in(cell, obtain_views(cell, job.monitor)), job.monitor);
  Outcome outcome = run_probed(job, cell, {clock}).outcome;
  outcome.values = clock->values();
  return outcome;
}

}  // namespace parvis
