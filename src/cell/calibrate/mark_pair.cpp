#include "cell/calibrate/mark_pair.hpp"

#include <fmt/core.h>

#include "calibration/survey.hpp"
#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/cell_views.hpp"
#include "vision/color/color_detector.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using PixelPair = std::array<Vector2d, 2>;

constexpr int kFrames = 4;

// The most prominent mark of a colour, and the next.
class PairDetector final : public Detector {
 public:
  explicit PairDetector(const TargetSpec& spec)
      : options_{spec.color.value_or(ColorRange()), spec.shape, spec.radii} {}

  void detect(const Frame& frame, Sightings& found) override {
    const std::size_t first = found.size();
    ColorDetector(options_).detect(frame, found);
    if (found.size() == first) return;
    ColorOptions others = options_;
    others.is_other = [taken = found[first].points[0]](const Window& box) {
      return taken.u >= box.left && taken.u < box.right && taken.v >= box.top &&
             taken.v < box.bottom;
    };
    ColorDetector(others).detect(frame, found);
  }

 private:
  ColorOptions options_;
};

// The mean pixels of the two marks, if every frame shows both.
std::optional<PixelPair> mean_pixels(const std::vector<CalibrationSample>& samples) {
  PixelPair mean{Vector2d::Zero(), Vector2d::Zero()};
  for (double count = 0; const CalibrationSample& sample : samples) {
    const std::vector<Sighting>& marks = sample.sightings;
    if (marks.size() != 2) return std::nullopt;
    PixelPair seen;
    for (std::size_t k = 0; k < 2; ++k) seen[k] = {marks[k].points[0].u, marks[k].points[0].v};
    if (++count == 1) mean = seen;
    if ((seen[1] - seen[0]).dot(mean[1] - mean[0]) < 0) std::swap(seen[0], seen[1]);
    for (std::size_t k = 0; k < 2; ++k) mean[k] += (seen[k] - mean[k]) / count;
  }
  return mean;
}

// Marks paired wrongly have rays that miss each other or, failing that, meet far apart in depth.
std::optional<MarkPair> locate_pair(const std::vector<ViewResult>& views, const PixelPair& first,
                                    const PixelPair& second, const Eigen::Vector3d& guess) {
  constexpr double kMaxMissPx = 1;
  std::optional<MarkPair> best;
  for (std::size_t swap = 0; swap < 2; ++swap) {
    MarkPair pair;
    bool meet = true;
    for (std::size_t k = 0; k < 2 && meet; ++k) {
      const std::array<Ray<View>, 2> rays{
          {{&views[0].view, first[k]}, {&views[1].view, second[k ^ swap]}}};
      const auto point = triangulate(rays, guess);
      meet = point && (views[0].view.project(*point) - first[k]).norm() < kMaxMissPx;
      pair[k] = point.value_or(guess);
    }
    if (meet && (!best || (pair[0] - pair[1]).norm() < (best->front() - best->back()).norm()))
      best = pair;
  }
  return best;
}

}  // namespace

DetectorSelection mark_pair_detectors(const Cell& cell) {
  return {.target = false,
          .tool = false,
          .landmarks = [&cell](int) { return std::make_unique<PairDetector>(cell.target); },
          .job = kMarkPairJob};
}

std::vector<MarkPair> measure_mark_pair(const Cell& cell, int pose_count, CellIoOptions options,
                                        JobMonitor& monitor) {
  if (cell.cameras.size() < 2)
    cell.settings.root().section("cameras").fail("", "measuring in 3D needs two cameras");
  if (!cell.target.color) {
    cell.settings.root().section("target").fail("", "measuring needs the marks' color or hsv");
  }
  const std::string file = cell.views_file.value_or("the hand-eye calibration");
  const StoredViews stored =
      select_views(cell, parse_views(obtain_views(cell, monitor), file), file);
  const std::vector<ViewResult> views = fit_views(cell, stored);
  const RobotConfig& robot = cell.robot();
  // A smaller box, so that marks beside the tool stay where the views were calibrated.
  const WorkBox box{robot.work_box.centre, 0.6 * robot.work_box.size};
  const std::vector<Pose> poses =
      informative_poses(robot.geometry, box, robot.joint_limits, pose_count);

  options.selection = mark_pair_detectors(cell);
  for (const StoredView& view : stored.cameras) options.selection.sizes.push_back(view.size);
  options.stream = 4;
  const auto io = open_cell_io(cell, options, monitor);
  CalibrationMover mover(cell, *io, monitor);
  std::vector<MarkPair> pairs;
  for (std::size_t i = 0; i < std::max<std::size_t>(poses.size(), 1); ++i) {
    monitor.progress("Measuring", static_cast<double>(i) / std::max(pose_count, 1));
    if (i < poses.size() && !mover.move_to(poses[i])) continue;
    const auto samples = mover.sample(kFrames);
    const auto first = mean_pixels(samples[0]);
    const auto second = mean_pixels(samples[1]);
    if (!first || !second) continue;
    if (const auto pair = locate_pair(views, *first, *second, box.centre)) pairs.push_back(*pair);
  }
  if (pairs.empty()) {
    throw JobError(
        fmt::format("the cameras did not both see two marks ({})", cell.target.describe()));
  }
  return pairs;
}

}  // namespace parvis
