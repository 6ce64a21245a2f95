#include "cell/calibrate/view_grid.hpp"

#include <fmt/core.h>

#include "calibration/moving_marker.hpp"
#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/joint_directions.hpp"
#include "cell/config/detector_types.hpp"
#include "core/median.hpp"

namespace parvis {
namespace {

// Back and forth, so that each point is next to the one before.
std::vector<Eigen::Vector3d> grid_points(const WorkBox& box, const Eigen::Vector3d& spacing) {
  Eigen::Vector3i steps;
  for (int i = 0; i < 3; ++i) {
    steps[i] = spacing[i] > 0 ? static_cast<int>(box.size[i] / spacing[i] + 1e-6) : 0;
  }
  std::vector<Eigen::Vector3d> points;
  for (int x = 0, column = 0; x <= steps.x(); ++x) {
    for (int y = 0; y <= steps.y(); ++y, ++column) {
      for (int z = 0; z <= steps.z(); ++z) {
        const Eigen::Vector3d index(x, x % 2 == 0 ? y : steps.y() - y,
                                    column % 2 == 0 ? z : steps.z() - z);
        points.emplace_back(box.centre + (index - steps.cast<double>() / 2).cwiseProduct(spacing));
      }
    }
  }
  return points;
}

std::string table_name(const CellRobot& robot) {
  return robot.name.empty() ? "robot" : "robots." + robot.name;
}

// A lone robot rests in the middle of its box. One of several rests at the point of its grid that
// is furthest from the others' boxes, and of equals at the lowest.
void go_to_rest(const Cell& cell, int index, CalibrationMover& mover, JobMonitor& monitor) {
  const CellRobot& robot = cell.robots[index];
  const auto remoteness = [&](const Eigen::Vector3d& point) {
    const Eigen::Vector3d p_W = robot.model.X_WB.to_cell(point);
    double sum = -1e-3 * p_W.z();
    for (const CellRobot& other : cell.robots) {
      if (&other == &robot) continue;
      sum += (p_W - other.model.X_WB.to_cell(other.config.work_box.centre)).norm();
    }
    return sum;
  };
  const WorkBox& box = robot.config.work_box;
  const Eigen::Vector3d place =
      cell.robots.size() == 1
          ? box.centre
          : std::ranges::max(grid_points(box, cell.view_grid.grid), {}, remoteness);
  mover.select(index);
  if (!mover.move_to(robot.config.mechanism->pose_at(place))) {
    monitor.warn(robot.named("the robot") + " could not go to its resting place in the work box");
  }
}

// The first frame's, each averaged with its like in the others.
Candidates mean_candidates(const std::vector<CalibrationSample>& frames) {
  Candidates means = find_candidates(frames.front().sightings, Role::kTool);
  for (ImagePoint& mean : means) {
    double count = 1;
    for (const CalibrationSample& frame : std::span(frames).subspan(1)) {
      for (const ImagePoint& other : find_candidates(frame.sightings, Role::kTool)) {
        if ((other.pixel - mean.pixel).norm() > 0.5 * mean.radius_px) continue;
        mean.pixel += (other.pixel - mean.pixel) / ++count;
      }
    }
  }
  return means;
}

/// One robot's way through its grid.
class GridVisit {
 public:
  /// `views` are this robot's, one for each camera.
  GridVisit(const Cell& cell, int index, CalibrationMover& mover, std::span<StoredView> views)
      : cell_(cell),
        index_(index),
        robot_(cell.robots[index]),
        mover_(mover),
        views_(views),
        workspace_(robot_.config.geometry, robot_.config.joint_limits),
        points_(grid_points(robot_.config.work_box, cell.view_grid.grid)),
        cameras_(views.size()) {}

  void run(JobMonitor& monitor) {
    const std::size_t first = points_done();
    if (first == points_.size()) return;
    mover_.select(index_);
    find_marker();
    std::size_t missed = 0;
    for (std::size_t i = first; i < points_.size(); ++i) {
      const double done = static_cast<double>(i) / points_.size();
      monitor.progress("Hand-eye calibration", (index_ + done) / cell_.robots.size());
      missed += visit(points_[i]) ? 0 : 1;
      if (i == first + kPosesToCheck) check_marker_follows();
    }
    if (missed > 0) {
      monitor.warn(fmt::format(
          "{} of the hand-eye calibration's {} points are out of reach and were left out", missed,
          points_.size()));
    }
  }

  /// Adds the grid's samples to the views, but for those in which the marker was partly hidden.
  void keep_samples() {
    for (std::size_t i = 0; i < cameras_.size(); ++i) {
      const auto samples = marker_samples(cameras_[i]);
      if (samples.empty()) continue;
      std::vector<double> sigmas;
      sigmas.reserve(samples.size());
      for (const auto& [q, seen] : samples) sigmas.push_back(seen.sigma_px);
      const double limit = 4 * median_of(sigmas);
      for (const auto& [q, seen] : samples) {
        if (seen.sigma_px <= limit) views_[i].samples.push_back({q, seen.pixel});
      }
    }
  }

 private:
  static constexpr std::size_t kPosesToCheck = 24;

  struct PerCamera {
    MovingMarker marker;
    std::vector<Joints> q;
  };

  [[nodiscard]] std::vector<std::pair<Joints, ImagePoint>> marker_samples(
      const PerCamera& camera) const {
    std::vector<std::pair<Joints, ImagePoint>> samples;
    for (std::size_t pose = probes_; pose < camera.q.size(); ++pose) {
      if (const auto seen = camera.marker.at(pose)) samples.emplace_back(camera.q[pose], *seen);
    }
    return samples;
  }

  [[nodiscard]] std::optional<Eigen::Vector3d> point_at(const Joints& q) const {
    const Mechanism& mechanism = *robot_.config.mechanism;
    const auto pose = q.size() == mechanism.joint_count() ? mechanism.forward(q) : std::nullopt;
    return pose ? std::optional(mechanism.position_of(*pose)) : std::nullopt;
  }

  // Up to that of the last sample that the views have.
  [[nodiscard]] std::size_t points_done() const {
    std::size_t done = 0;
    for (const StoredView& view : views_) {
      const auto last = view.samples.empty() ? std::nullopt : point_at(view.samples.back().q);
      if (!last) continue;
      const auto nearest = std::ranges::min_element(
          points_, {}, [&](const Eigen::Vector3d& point) { return (point - *last).norm(); });
      done = std::max<std::size_t>(done, nearest - points_.begin() + 1);
    }
    return done;
  }

  bool visit(const Eigen::Vector3d& point) {
    if (!workspace_.at(point) || !mover_.move_to(robot_.config.mechanism->pose_at(point))) {
      return false;
    }
    // Where the robot needs time to settle, it may still ring a little.
    const auto samples = mover_.sample(cell_.view_grid.settle < 0.1 ? 1 : 3);
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const CalibrationSample& sample = samples[i].front();
      views_[i].size = sample.size;
      cameras_[i].marker.add(mean_candidates(samples[i]));
      cameras_[i].q.push_back(sample.q);
    }
    return true;
  }

  [[noreturn]] void fail_to_see(std::size_t camera, const std::string& detail) const {
    throw JobError(fmt::format(
        "camera {} did not see the tool's marker ({}) {}; check [{}], and that the camera has the "
        "work box in view",
        views_[camera].camera, mark_of(cell_, index_).describe(), detail,
        cell_.robots.size() == 1 ? "tool" : table_name(robot_) + ".mark"));
  }

  // From the middle of the box and then round its sides, since a camera may see only part of it.
  void find_marker() {
    constexpr std::array<std::array<double, 3>, 12> kPlaces{{{0, 0, 0},
                                                             {-0.3, 0.2, 0},
                                                             {0.1, 0.3, 0},
                                                             {0.3, -0.1, 0},
                                                             {-1, 0, -1},
                                                             {-1, -1, 1},
                                                             {0, -1, -1},
                                                             {1, -1, 1},
                                                             {1, 0, -1},
                                                             {1, 1, 1},
                                                             {0, 1, -1},
                                                             {-1, 1, 1}}};
    const WorkBox& box = robot_.config.work_box;
    const Eigen::Vector3d half = (points_.front() - box.centre).cwiseAbs();
    if (half.head<2>().minCoeff() == 0) return;  // too few places; the fit says what is lacking
    const auto found = [](const PerCamera& camera) { return camera.marker.moves() >= 3; };
    const auto glimpsed = [](const PerCamera& camera) {
      return camera.marker.moves() >= (camera.marker.cluttered() ? 3 : 1);
    };
    for (const auto& place : kPlaces) {
      probes_ += visit(box.centre + half.cwiseProduct(Eigen::Vector3d(place.data()))) ? 1 : 0;
      if (std::ranges::all_of(cameras_, found)) return;
    }
    if (probes_ == 0) {
      throw JobError(fmt::format(
          "no point of the hand-eye calibration is within reach; check {0}.work_center_mm and "
          "{0}.work_size_mm with 'parvis robot workspace'",
          table_name(robot_)));
    }
    const auto blind = std::ranges::find_if_not(cameras_, glimpsed);
    if (blind == cameras_.end()) return;
    fail_to_see(blind - cameras_.begin(),
                fmt::format("at any of {} points across the work box{}", probes_,
                            blind->marker.saw_anything()
                                ? ", only things like it that did not move with the robot"
                                : ""));
  }

  // Any camera is roughly linear, so the first samples show whether they are of the marker.
  void check_marker_follows() const {
    constexpr std::size_t kMinSamples = 16;
    constexpr double kMaxMissPx = 15;
    for (std::size_t i = 0; i < cameras_.size(); ++i) {
      std::vector<ViewSample> samples;
      for (const auto& [q, seen] : marker_samples(cameras_[i])) {
        if (const auto point = point_at(q)) samples.push_back({*point, seen.pixel});
      }
      if (samples.size() < kMinSamples) continue;
      // Where the marker was hidden something else stands in, so the worst are left out in turn.
      double worst = 0;
      for (const std::size_t half = samples.size() / 2; samples.size() > half;) {
        const LinearView view = ViewFit(samples, ViewModel::kAffine).overall();
        const auto miss = [&](const ViewSample& s) {
          return (view.project(s.point) - s.pixel).norm();
        };
        const auto furthest = std::ranges::max_element(samples, {}, miss);
        worst = miss(*furthest);
        samples.erase(furthest);
      }
      if (worst > std::max(kMaxMissPx, 0.04 * views_[i].size.width)) {
        fail_to_see(i, "move as the robot did");
      }
    }
  }

  const Cell& cell_;
  int index_;
  const CellRobot& robot_;
  CalibrationMover& mover_;
  std::span<StoredView> views_;
  Workspace workspace_;
  std::vector<Eigen::Vector3d> points_;
  std::vector<PerCamera> cameras_;
  std::size_t probes_ = 0;  // the first poses, which only find the marker
};

// Makes `views` ready for the cell's samples, or checks that those it has are of this cell.
void prepare_views(const Cell& cell, StoredViews& views) {
  StoredViews empty{cell.view_grid.model};
  for (const CellRobot& robot : cell.robots) {
    for (const CameraConfig& camera : cell.cameras) {
      empty.cameras.push_back({view_name(camera, robot), {}, pixel_space(camera)});
    }
  }
  const auto alike = [](const StoredView& a, const StoredView& b) {
    return a.camera == b.camera && a.pixels == b.pixels && !a.map;
  };
  if (views.cameras.empty()) views = empty;
  if (!std::ranges::equal(views.cameras, empty.cameras, alike)) {
    throw InputError("the samples to go on from are of other cameras or settings than this cell's");
  }
}

}  // namespace

DetectorSelection mark_detectors(const Cell& cell, int robot) {
  DetectorSelection selection{.target = false, .candidates = true};
  if (cell.robots.size() == 1) return selection;
  selection.job = mark_job(cell.robots[robot]);
  selection.tool_detector = [mark = mark_of(cell, robot)](int /*camera*/,
                                                          const DetectorContext& context) {
    return make_detector(mark, context);
  };
  return selection;
}

std::string view_name(const CameraConfig& camera, const CellRobot& robot) {
  return robot.name.empty() ? camera.name : camera.name + "/" + robot.name;
}

StoredViews run_view_grid(const Cell& cell, CellIoOptions options, JobMonitor& monitor) {
  StoredViews views;
  continue_view_grid(cell, std::move(options), monitor, views);
  return views;
}

void continue_view_grid(const Cell& cell, CellIoOptions options, JobMonitor& monitor,
                        StoredViews& views) {
  const Section cameras = cell.settings.root().section("cameras");
  if (cell.cameras.empty())
    cameras.fail("", "the hand-eye calibration needs a camera; add [cameras.NAME]");
  for (const CameraConfig& camera : cell.cameras) {
    if (cell.simulated_drive() && !camera.simulated()) {
      cameras.section(camera.name).fail("source", "a real camera cannot see a simulated robot");
    }
  }

  prepare_views(cell, views);
  const int count = static_cast<int>(cell.robots.size());
  for (int robot = 0; robot < count; ++robot) {
    options.stream = 1 + robot;
    options.selection = mark_detectors(cell, robot);
    const auto io = open_cell_io(cell, options, monitor);
    if (views.cameras.front().samples.empty()) check_joint_directions(cell, *io, monitor);
    CalibrationMover mover(cell, *io, monitor);
    for (int other = 0; other < count; ++other) {
      if (other != robot) go_to_rest(cell, other, mover, monitor);
    }
    const std::size_t each = cell.cameras.size();
    GridVisit visit(cell, robot, mover, std::span(views.cameras).subspan(robot * each, each));
    try {
      visit.run(monitor);
    } catch (...) {
      visit.keep_samples();
      throw;
    }
    visit.keep_samples();
    go_to_rest(cell, robot, mover, monitor);
  }
}

}  // namespace parvis
