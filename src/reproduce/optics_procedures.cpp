#include <numeric>
#include <opencv2/calib3d.hpp>

#include "calibration/sample_frame.hpp"
#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/cell_views.hpp"
#include "cell/calibrate/mark_pair.hpp"
#include "cell/calibrate/robot_survey.hpp"
#include "cell/run/wiring.hpp"
#include "optics/plane_map.hpp"
#include "reproduce/probe.hpp"
#include "reproduce/procedures.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// From a sample's point to where its pixel's ray meets the plane of its z.
template <typename Model>
Vector2d back_projection_error(const Model& view, const ViewSample& sample) {
  const std::array rays{Ray<Model>{&view, sample.pixel}};
  return (triangulate(rays, sample.point, sample.point.z()).value() - sample.point)
      .template head<2>();
}

// The RMS distance between two sets of points after the best rigid alignment.
double aligned_rms(const std::vector<Vector3d>& from, const std::vector<Vector3d>& to) {
  const Eigen::Isometry3d X = align_points(from, to);
  RootMeanSquare rms;
  for (std::size_t i = 0; i < from.size(); ++i) rms.add((X * from[i] - to[i]).norm());
  return rms.value();
}

// The platform's board at one pose.
struct BoardStop {
  Vector3d tool;                                     // its true place
  std::vector<std::array<PointMatch, 4>> markers{};  // in the board's order
};

// The poses at which the whole board is seen.
std::vector<BoardStop> visit_board_stops(const Cell& cell, const MarkedObject& board,
                                         JobMonitor& monitor) {
  constexpr int kPoses = 24;
  const RobotConfig& robot = cell.robot();
  const auto io = open_cell_io(cell, {.selection = platform_detectors(cell)}, monitor);
  CalibrationMover mover(cell, *io, monitor);
  std::vector<BoardStop> stops;
  for (const Pose& pose :
       informative_poses(robot.geometry, robot.work_box, robot.joint_limits, kPoses)) {
    if (!mover.move_to(pose)) continue;
    const std::vector<Sighting> seen = mover.sample().front().front().sightings;
    BoardStop stop{io->simulator()->truth().tool};
    for (const Marker& marker : board.markers) {
      const auto found = std::ranges::find(seen, marker.id, &Sighting::id);
      if (found == seen.end() || found->point_count != 4) break;
      for (std::size_t k = 0; PointMatch & corner : stop.markers.emplace_back()) {
        corner = {marker.corners[k], {found->points[k].u, found->points[k].v}};
        ++k;
      }
    }
    if (stop.markers.size() == board.markers.size()) stops.push_back(std::move(stop));
  }
  if (stops.size() < kPoses / 2) throw JobError("the camera seldom saw the whole board");
  return stops;
}

// In the camera's frame.
struct SeenPlane {
  Vector3d centre;
  Vector3d normal;
};

// With their middle as the origin.
std::vector<PointMatch> corners_of(const BoardStop& stop, const std::vector<int>& markers) {
  std::vector<PointMatch> corners;
  for (const int marker : markers) std::ranges::copy(stop.markers[marker], back_inserter(corners));
  Vector3d middle = Vector3d::Zero();
  for (const PointMatch& corner : corners) middle += corner.p_O / corners.size();
  for (PointMatch& corner : corners) corner.p_O -= middle;
  return corners;
}

SeenPlane plane_by_parvis(const BoardStop& stop, const std::vector<int>& markers,
                          const Lens& lens) {
  const std::array cameras{PlacedCamera{lens}};
  const Eigen::Isometry3d X_CO = locate(corners_of(stop, markers), cameras).value().X_WO;
  return {X_CO.translation(), X_CO.linear().col(2)};
}

// What the ArUco library does: a linear start, then Levenberg-Marquardt.
SeenPlane plane_by_opencv(const BoardStop& stop, const std::vector<int>& markers,
                          const Lens& lens) {
  std::vector<cv::Point3d> points;
  std::vector<cv::Point2d> pixels;
  for (const PointMatch& corner : corners_of(stop, markers)) {
    points.emplace_back(corner.p_O.x(), corner.p_O.y(), corner.p_O.z());
    pixels.emplace_back(corner.pixel.x(), corner.pixel.y());
  }
  cv::Vec3d turn;
  cv::Vec3d place;
  cv::solvePnP(points, pixels, cv::Matx33d(lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1),
               cv::Vec4d(lens.distortion[0], 0, 0, 0), turn, place);
  cv::Matx33d R;
  cv::Rodrigues(turn, R);
  return {{place[0], place[1], place[2]}, {R(0, 2), R(1, 2), R(2, 2)}};
}

// Kansal and Mukherjee's §3.2 takes three markers' plane from their positions alone.
SeenPlane plane_by_paper(const BoardStop& stop, const std::vector<int>& markers, const Lens& lens) {
  if (markers.size() != 3) return plane_by_opencv(stop, markers, lens);
  std::array<Vector3d, 3> p;
  for (std::size_t i = 0; i < 3; ++i) p[i] = plane_by_opencv(stop, {markers[i]}, lens).centre;
  return {(p[0] + p[1] + p[2]) / 3, (p[1] - p[0]).cross(p[2] - p[0]).normalized()};
}

// A Delta's platform never turns, so each normal should be the whole board's mean one.
void score_board_poses(const std::vector<BoardStop>& stops, const Lens& lens, Outcome& outcome) {
  std::vector<int> all(stops.front().markers.size());
  std::iota(all.begin(), all.end(), 0);
  Vector3d normal = Vector3d::Zero();
  std::vector<Vector3d> tools;
  for (const BoardStop& stop : stops) {
    normal += plane_by_parvis(stop, all, lens).normal;
    tools.push_back(stop.tool);
  }
  // On the 4 × 4 board the three make a triangle with sides of 99 to 119 mm, anticlockwise.
  const std::map<std::string, std::vector<int>> choices{
      {"one", {5}}, {"three", {12, 15, 1}}, {"board", all}};
  for (const auto& [name, markers] : choices) {
    for (const auto& [prefix, plane_by] :
         {std::pair("plain_", &plane_by_paper), std::pair("", &plane_by_parvis)}) {
      std::vector<Vector3d> centres;
      double& tilt = outcome.values[prefix + name + "_deg"];
      for (const BoardStop& stop : stops) {
        const SeenPlane plane = plane_by(stop, markers, lens);
        tilt = std::max(tilt, std::acos(plane.normal.dot(normal.normalized())) / kDeg);
        centres.push_back(plane.centre);
      }
      outcome.values[prefix + name + "_mm"] = aligned_rms(centres, tools) / kMm;
    }
  }
}

// The markers' centres are the known points, with z along the camera's axis, which is the base's x.
// Every other pose is fitted, and the rest test the fit.
void score_back_projection(const std::vector<BoardStop>& stops, const Vector3d& facing,
                           Outcome& outcome) {
  const Vector3d right = Vector3d::UnitZ().cross(facing);
  std::array<std::vector<ViewSample>, 2> halves;
  for (std::size_t i = 0; i < stops.size(); ++i) {
    for (const std::array<PointMatch, 4>& corners : stops[i].markers) {
      const Vector3d p_O = (corners[0].p_O + corners[2].p_O) / 2;
      const Vector3d p = stops[i].tool + p_O.x() * right + p_O.y() * Vector3d::UnitZ();
      Vector2d pixel = Vector2d::Zero();
      for (const PointMatch& corner : corners) pixel += corner.pixel / 4;
      halves[i % 2].push_back({{p.y(), p.z(), p.x()}, pixel});
    }
  }
  const View view(halves[0], ViewModel::kProjective);
  const auto add = [&](const std::string& name, const Vector2d& error) {
    const Vector2d share = error.cwiseAbs() / kMm / halves[1].size();
    outcome.values[name + "_x_mm"] += share.x();
    outcome.values[name + "_y_mm"] += share.y();
  };
  for (const ViewSample& sample : halves[1]) {
    add("linear", back_projection_error(view.linear(), sample));
    add("view", back_projection_error(view, sample));
  }
}

// Over a grid in the work box.
double true_model_error(const RobotGeometry& geometry, const Mechanism& truth, const WorkBox& box) {
  const auto model = make_mechanism(geometry);
  std::vector<Vector3d> real;
  std::vector<Vector3d> modelled;
  for (int i = 0; i < 125; ++i) {
    const Eigen::Array3i index(i % 5, i / 5 % 5, i / 25);
    real.push_back(box.at(index.cast<double>() / 2 - 1));
    const Pose pose = truth.pose_at(real.back());
    modelled.push_back(
        model->position_of(model->forward_near(truth.inverse(pose).value(), pose).value()));
  }
  return aligned_rms(modelled, real);
}

}  // namespace

Outcome measure_the_pair(const TrialJob& job) {
  const Cell cell = job.calibrated_cell();
  const std::vector<MarkPair> pairs = measure_mark_pair(cell, 20, {}, job.monitor);
  const auto views = fit_views(cell, views_in(cell, obtain_views(cell, job.monitor)));
  // A mark's place keeps all of its pixels that bears on triangulation, so they can be had back.
  const auto by_refit = [&](const Vector3d& p) {
    const std::array near{views[0].view.refit(p), views[1].view.refit(p)};
    const std::array rays{Ray<LinearView>{near.data(), views[0].view.project(p)},
                          Ray<LinearView>{&near[1], views[1].view.project(p)}};
    return triangulate(rays, p).value();
  };
  Outcome outcome;
  const auto add = [&](const char* name, const Vector3d& apart) {
    outcome.values[name] += std::abs(apart.norm() - cell.rig->scene.pair_spacing) / kMm /
                            static_cast<double>(pairs.size());
  };
  for (const auto& [a, b] : pairs) {
    add("pair_error_mm", a - b);
    add("refit_error_mm", by_refit(a) - by_refit(b));
  }
  return outcome;
}

Outcome fit_the_lowest_plane(const TrialJob& job) {
  const Cell cell = job.calibrated_cell();
  const StoredViews views = views_in(cell, obtain_views(cell, job.monitor));
  const WorkBox& box = cell.robot().work_box;
  const double lowest = box.at(-Vector3d::UnitZ()).z() + cell.control.follow.marker.z();

  std::vector<ViewSample> fitted;
  std::vector<ViewSample> tested;
  std::vector<PlanePoint> plane;
  for (const auto& [q, pixel] : views.cameras.front().samples) {
    const Vector3d tool = cell.robot().mechanism->forward(q).value();
    const ViewSample sample{tool + cell.control.follow.marker, pixel};
    const bool low = sample.point.z() < lowest + 5 * kMm;
    const bool spared = low && tested.size() < plane.size();
    (spared ? tested : fitted).push_back(sample);
    if (low && !spared) plane.push_back({sample.pixel, sample.point.head<2>()});
  }
  const PlaneMap affine = fit_plane_map(plane, PlaneModel::kAffine).map;
  const View view = calibrate_view(fitted, views.model, views.cameras.front().camera).view;
  std::map<std::string, RootMeanSquare> errors;
  const auto add = [&](const std::string& name, const Vector2d& error) {
    errors[name + "_x_mm"].add(error.x() / kMm);
    errors[name + "_y_mm"].add(error.y() / kMm);
  };
  for (const ViewSample& sample : tested) {
    add("affine", affine.to_plane(sample.pixel).value() - sample.point.head<2>());
    add("view", back_projection_error(view, sample));
  }
  Outcome outcome;
  for (const auto& [name, error] : errors) outcome.values[name] = error.value();
  return outcome;
}

Outcome tour_with_the_board(const TrialJob& job) {
  const Cell cell = job.cell();
  const SimBoard& board = cell.rig->scene.boards.front();
  const SimCameraSpec& camera = cell.rig->cameras.front();
  const Lens lens{.fx = camera.focal,
                  .fy = camera.focal,
                  .cx = (camera.width - 1) / 2.0,
                  .cy = (camera.height - 1) / 2.0,
                  .distortion = {camera.k1}};
  const std::vector<BoardStop> stops = visit_board_stops(cell, board.grid.object(), job.monitor);
  Outcome outcome;
  score_board_poses(stops, lens, outcome);
  score_back_projection(stops, board.facing, outcome);
  return outcome;
}

Outcome identify_the_geometry(const TrialJob& job) {
  const Cell cell = job.cell();
  const RobotConfig& robot = cell.robot();
  const Survey survey = survey_robot(cell, GeometryChoice::kFull, 90, {}, job.monitor);
  const auto truth = make_mechanism(Simulator(*cell.rig, cell.seed).true_geometry());
  Outcome outcome{{{"lens_px", survey.cameras.front().rms_px}}};
  const auto add = [&](const std::string& name, double seen, const RobotGeometry& geometry) {
    outcome.values[name + "_seen_mm"] = seen / kMm;
    outcome.values[name + "_true_mm"] = true_model_error(geometry, *truth, robot.work_box) / kMm;
  };
  const GeometryFit ten = fit_geometry(robot.geometry, survey.samples, {GeometryChoice::kTen});
  const GeometryFit full = fit_geometry(robot.geometry, survey.samples);
  add("nominal", full.holdout_before, robot.geometry);
  add("ten", ten.holdout_after, ten.geometry);
  add("full", full.holdout_after, full.geometry);
  outcome.failure = full.rejection;
  return outcome;
}

}  // namespace parvis
