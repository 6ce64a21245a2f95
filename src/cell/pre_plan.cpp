#include "cell/pre_plan.hpp"

#include <fmt/core.h>

#include "cell/session.hpp"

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

void check_marker_found(const Cell& cell, const StoredViews& views, std::size_t visited) {
  for (const StoredView& view : views.cameras) {
    if (!view.samples.empty()) continue;
    throw JobError(fmt::format(
        "camera {} did not see the tool's marker ({}) at any of {} points of the pre-plan; check "
        "[tool], and that the camera has the work box in view",
        view.camera, cell.tool.describe(), visited));
  }
}

}  // namespace

StoredViews run_pre_plan(const Cell& cell, StationOptions options, Observer& observer) {
  const Section cameras = cell.settings.root().section("cameras");
  if (cell.cameras.empty()) cameras.fail("", "the pre-plan needs a camera; add [cameras.NAME]");
  StoredViews views{cell.pre_plan.model};
  for (const CameraConfig& camera : cell.cameras) {
    if (cell.simulated_drive() && !camera.simulated()) {
      cameras.section(camera.name).fail("source", "a real camera cannot see a simulated robot");
    }
    views.cameras.push_back({camera.name, {}, pixel_space(camera)});
  }

  options.lookout = {.target = false};
  options.stream = 1;
  const auto station = open_station(cell, options, observer);
  Session session(cell, *station, observer);
  const Mechanism& mechanism = *cell.robot().mechanism;
  const Workspace workspace(cell.robot().geometry, cell.robot().joint_limits);
  const auto points = grid_points(cell.robot().work_box, cell.pre_plan.grid);
  std::vector<std::vector<double>> sigmas(cell.cameras.size());
  std::size_t visited = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double done = static_cast<double>(i) / points.size();
    observer.progress("Pre-plan", done);
    if (!workspace.at(points[i]) || !session.move_to(mechanism.pose_at(points[i]))) continue;
    ++visited;
    const auto looks = session.look();
    for (std::size_t camera = 0; camera < looks.size(); ++camera) {
      const Look& look = looks[camera].front();
      views.cameras[camera].size = look.size;
      if (const auto spot = find_spot(look.sightings, Role::kTool)) {
        views.cameras[camera].samples.push_back({look.q, spot->pixel});
        sigmas[camera].push_back(spot->sigma_px);
      }
    }
    if (done > kShareBeforeGivingUp) check_marker_found(cell, views, visited);
  }
  if (visited == 0) {
    throw JobError(
        "no point of the pre-plan is within reach; check robot.work_center_mm and "
        "robot.work_size_mm with 'parvis robot workspace'");
  }
  if (visited < points.size()) {
    observer.warn(fmt::format("{} of the pre-plan's {} points are out of reach and were left out",
                              points.size() - visited, points.size()));
  }
  if (!session.move_to(mechanism.pose_at(cell.robot().work_box.centre))) {
    observer.warn("the tool could not return to the middle of the work box");
  }
  for (std::size_t i = 0; i < sigmas.size(); ++i) keep_clear_samples(views.cameras[i], sigmas[i]);
  return views;
}

}  // namespace parvis
