#include "cell/calibrate/cell_views.hpp"

#include <fmt/format.h>

#include "calibration/hand_eye_fit.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "cell/cameras/remote_cameras.hpp"
#include "cell/config/plane_file.hpp"
#include "devices/cameras/open_camera.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

PictureSize picture_size(const Cell& cell, JobMonitor& monitor) {
  const CameraConfig& camera = cell.cameras.front();
  if (camera.remote) return remote_picture_size(cell, 0, monitor);
  const auto source = camera.live ? open_live_camera(*camera.live) : open_camera(camera.source);
  const auto frame = source->next(Time::max());
  if (!frame) throw DeviceError(fmt::format("camera {} delivers no frames", camera.name));
  return {frame->width, frame->height};
}

// The whole picture, undistorted in shape, on the box's middle plane: right is +x and up is +y.
StoredView fit_picture(const Cell& cell, PictureSize size) {
  const CameraConfig& camera = cell.cameras.front();
  const Eigen::Vector3d& extent = cell.robot().work_box.size;
  const Eigen::Vector3d& middle = cell.control.follow.estimator.guess;
  const double scale = std::max(size.width / extent.x(), size.height / extent.y());
  LinearView map;
  map.P << scale, 0, 0, (size.width - 1) / 2.0 - scale * middle.x(),  //
      0, -scale, 0, (size.height - 1) / 2.0 + scale * middle.y(),     //
      0, 0, 0, 1;
  return {camera.name, size, pixel_space(camera), {}, map};
}

StoredView from_plane(const CameraConfig& camera) {
  const PlaneCalibration plane = load_plane(*camera.plane_file);
  StoredView view{camera.name, {}, plane.undistorted ? "undistorted" : "raw", {}, LinearView{}};
  const Eigen::Matrix3d& H = plane.map.inverse_matrix();
  view.map->P << H.leftCols<2>(), Eigen::Vector3d::Zero(), H.col(2);
  return view;
}

std::vector<ViewSample> place_samples(const Cell& cell, const StoredView& view) {
  const Mechanism& mechanism = *cell.robot().mechanism;
  std::vector<ViewSample> samples;
  for (const JointSample& sample : view.samples) {
    const bool fits = sample.q.size() == mechanism.joint_count();
    const auto pose = fits ? mechanism.forward(sample.q) : std::nullopt;
    if (!pose) {
      throw InputError(
          fmt::format("sample {} of camera {}'s view has joint angles that this "
                      "robot cannot have; the views are of another robot",
                      samples.size() + 1, view.camera));
    }
    samples.push_back({mechanism.position_of(*pose) + cell.control.follow.marker, sample.pixel});
  }
  return samples;
}

// A plane that a Delta has taught holds only for targets in that plane.
void check_taught_height(const Cell& cell, const StoredView& view) {
  const DepthRule& depth = cell.control.follow.estimator.depth;
  if (is_planar(cell.robot().geometry) || depth.kind == DepthRule::Kind::kStereo) return;
  const double taught = place_samples(cell, view).front().point.z();
  if (depth.kind == DepthRule::Kind::kHeight && std::abs(depth.z - taught) < 2 * kMm) return;
  throw JobError(
      fmt::format("camera {} was taught one plane, with the tool's marker at z = {:.0f} "
                  "mm, so it can locate only targets whose target.z_mm is that; for "
                  "others give calibration.grid_mm a spacing in z",
                  view.camera, taught / kMm));
}

}  // namespace

std::string obtain_views(const Cell& cell, JobMonitor& monitor) {
  const Section& root = cell.settings.root();
  if (cell.cameras.empty()) {
    root.fail("cameras", "this task needs a camera; add [cameras.NAME] with a source");
  }
  if (cell.views_file) return read_views_text(*cell.views_file);
  if (std::ranges::all_of(cell.cameras,
                          [](const CameraConfig& c) { return c.plane_file.has_value(); })) {
    StoredViews views;
    for (const CameraConfig& camera : cell.cameras) views.cameras.push_back(from_plane(camera));
    return format_views(views);
  }
  if (std::ranges::all_of(cell.cameras, &CameraConfig::simulated)) {
    return format_views(run_view_grid(cell, {}, monitor));
  }
  if (cell.simulated_drive() && cell.cameras.size() == 1) {
    return format_views({.cameras = {fit_picture(cell, picture_size(cell, monitor))}});
  }
  root.section("calibration")
      .fail("views",
            "is needed for real cameras; make the file with 'parvis calibrate views CELL "
            "-o views.json'");
}

StoredViews select_views(const Cell& cell, const StoredViews& stored, const std::string& file) {
  StoredViews selected{stored.model};
  for (const CellRobot& robot : cell.robots) {
    for (const CameraConfig& camera : cell.cameras) {
      const std::string name = view_name(camera, robot);
      const auto found = std::ranges::find(stored.cameras, name, &StoredView::camera);
      if (found == stored.cameras.end()) {
        throw InputError(
            fmt::format("{}: has no view of the camera {}; run 'parvis calibrate views' "
                        "with this cell",
                        file, name));
      }
      if (found->pixels != pixel_space(camera)) {
        throw InputError(
            fmt::format("{}: camera {}'s view is for {} pixels, but the cell now gives "
                        "{} ones; run 'parvis calibrate views' again",
                        file, camera.name, found->pixels, pixel_space(camera)));
      }
      selected.cameras.push_back(*found);
    }
  }
  return selected;
}

std::vector<ViewResult> fit_views(const Cell& cell, const StoredViews& views) {
  std::vector<ViewResult> results;
  std::vector<View> fitted;
  for (const StoredView& view : views.cameras) {
    results.push_back(view.map
                          ? ViewResult{View(*view.map), {}}
                          : calibrate_view(place_samples(cell, view), views.model, view.camera));
    fitted.push_back(results.back().view);
    if (!view.map && fitted.back().flat()) check_taught_height(cell, view);
  }
  const EstimatorOptions& estimator = cell.control.follow.estimator;
  if (estimator.depth.kind == DepthRule::Kind::kStereo) check_stereo(fitted, estimator.guess);
  return results;
}

HandEye fit_hand_eye(const Cell& cell, const StoredViews& views) {
  HandEye plain;
  std::vector<MarkerSamples> cameras;
  for (const ViewResult& result : fit_views(cell, views)) {
    const StoredView& stored = views.cameras[plain.views.size()];
    plain.views.push_back(result.view);
    if (stored.map || result.view.flat() || views.model == ViewModel::kAffine) continue;
    MarkerSamples& camera =
        cameras.emplace_back(MarkerSamples{{},
                                           {},
                                           result.outliers,
                                           result.view.linear(),
                                           Eigen::Vector2d(stored.size.width, stored.size.height)});
    for (const JointSample& sample : stored.samples) {
      camera.q.push_back(sample.q);
      camera.pixels.push_back(sample.pixel);
    }
  }
  if (cameras.size() != plain.views.size() || cell.robot().has_wrist()) return plain;
  const auto fit = fit_hand_eye(cell.robot().geometry, cell.control.follow.marker, cameras);
  if (!fit) return plain;
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    if (!(fit->views[i].error_px() < 1.2 * plain.views[i].error_px() + 0.02)) return plain;
  }
  return {fit->views, fit->arm, fit->geometry};
}

}  // namespace parvis
