#include "cell/calibrate/view_grid.hpp"

#include <fmt/core.h>

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/config/detector_types.hpp"

namespace parvis {
namespace {

// A camera that has missed the marker at this share of the grid, spread over it, will not do.
constexpr double kShareBeforeGivingUp = 0.6;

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

// Leaves out the samples in which the marker was partly hidden.
void keep_clear_samples(StoredView& view, const std::vector<double>& sigmas) {
  if (sigmas.empty()) return;
  std::vector<double> sorted = sigmas;
  std::ranges::sort(sorted);
  const double limit = 4 * sorted[sorted.size() / 2];
  std::vector<JointSample> clear;
  for (std::size_t i = 0; i < sigmas.size(); ++i) {
    if (sigmas[i] <= limit) clear.push_back(view.samples[i]);
  }
  view.samples = std::move(clear);
}

std::string table_name(const CellRobot& robot) {
  return robot.name.empty() ? "robot" : "robots." + robot.name;
}

void check_marker_found(const Cell& cell, int robot, const std::vector<StoredView>& views,
                        std::size_t visited) {
  for (const StoredView& view : views) {
    if (!view.samples.empty()) continue;
    throw JobError(fmt::format(
        "camera {} did not see the tool's marker ({}) at any of {} points of the pre-plan; check "
        "[{}], and that the camera has the work box in view",
        view.camera, mark_of(cell, robot).describe(), visited,
        cell.robots.size() == 1 ? "tool" : table_name(cell.robots[robot]) + ".mark"));
  }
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

std::vector<StoredView> visit_grid(const Cell& cell, int index, CalibrationMover& mover,
                                   JobMonitor& monitor) {
  const CellRobot& robot = cell.robots[index];
  std::vector<StoredView> views;
  views.reserve(cell.cameras.size());
  for (const CameraConfig& camera : cell.cameras) {
    views.push_back({view_name(camera, robot), {}, pixel_space(camera)});
  }
  const Mechanism& mechanism = *robot.config.mechanism;
  const Workspace workspace(robot.config.geometry, robot.config.joint_limits);
  const auto points = grid_points(robot.config.work_box, cell.view_grid.grid);
  std::vector<std::vector<double>> sigmas(cell.cameras.size());
  std::size_t visited = 0;
  mover.select(index);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double done = static_cast<double>(i) / points.size();
    monitor.progress("Pre-plan", (index + done) / cell.robots.size());
    if (!workspace.at(points[i]) || !mover.move_to(mechanism.pose_at(points[i]))) continue;
    ++visited;
    const auto samples = mover.sample();
    for (std::size_t camera = 0; camera < samples.size(); ++camera) {
      const CalibrationSample& sample = samples[camera].front();
      views[camera].size = sample.size;
      if (const auto image_point = find_image_point(sample.sightings, Role::kTool)) {
        views[camera].samples.push_back({sample.q, image_point->pixel});
        sigmas[camera].push_back(image_point->sigma_px);
      }
    }
    if (done > kShareBeforeGivingUp) check_marker_found(cell, index, views, visited);
  }
  if (visited == 0) {
    throw JobError(
        fmt::format("no point of the pre-plan is within reach; check {0}.work_center_mm and "
                    "{0}.work_size_mm with 'parvis robot workspace'",
                    table_name(robot)));
  }
  if (visited < points.size()) {
    monitor.warn(fmt::format("{} of the pre-plan's {} points are out of reach and were left out",
                             points.size() - visited, points.size()));
  }
  for (std::size_t i = 0; i < sigmas.size(); ++i) keep_clear_samples(views[i], sigmas[i]);
  return views;
}

}  // namespace

DetectorSelection mark_detectors(const Cell& cell, int robot) {
  DetectorSelection selection{.target = false};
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
  const Section cameras = cell.settings.root().section("cameras");
  if (cell.cameras.empty()) cameras.fail("", "the pre-plan needs a camera; add [cameras.NAME]");
  for (const CameraConfig& camera : cell.cameras) {
    if (cell.simulated_drive() && !camera.simulated()) {
      cameras.section(camera.name).fail("source", "a real camera cannot see a simulated robot");
    }
  }

  StoredViews views{cell.view_grid.model};
  const int count = static_cast<int>(cell.robots.size());
  for (int robot = 0; robot < count; ++robot) {
    options.stream = 1 + robot;
    options.selection = mark_detectors(cell, robot);
    const auto io = open_cell_io(cell, options, monitor);
    CalibrationMover mover(cell, *io, monitor);
    for (int other = 0; other < count; ++other) {
      if (other != robot) go_to_rest(cell, other, mover, monitor);
    }
    std::ranges::move(visit_grid(cell, robot, mover, monitor), std::back_inserter(views.cameras));
    go_to_rest(cell, robot, mover, monitor);
  }
  return views;
}

}  // namespace parvis
