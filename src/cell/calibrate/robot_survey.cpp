#include "cell/calibrate/robot_survey.hpp"

#include <fmt/core.h>

#include <map>

#include "calibration/camera_file.hpp"
#include "calibration/least_squares.hpp"
#include "cell/calibrate/calibration_mover.hpp"
#include "cell/config/board_config.hpp"
#include "control/follow/frame_observation.hpp"
#include "core/median.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;

constexpr int kFramesPerStop = 3;
constexpr double kMinSettle = 0.25;  // s; the cameras' delays may not be known yet
constexpr int kStopsBeforeGivingUp = 20;

Vector2d as_vector(const Pixel& pixel) { return {pixel.u, pixel.v}; }

// The markers of `board` that every frame shows, at their mean pixels. A threshold or a glare makes
// all markers look larger or smaller but leaves their centres, so those serve where they can.
void add_board(const BoardConfig& board, const std::vector<CalibrationSample>& samples, int camera,
               std::vector<PointMatch>& points) {
  const bool centres = std::min(board.grid.columns, board.grid.rows) >= 3;
  for (const Marker& marker : board.grid.object().markers) {
    std::array<Pixel, 4> corners{};
    std::size_t count = 0;
    for (const CalibrationSample& sample : samples) {
      for (const Sighting& sighting : sample.sightings) {
        if (sighting.role != Role::kLandmark || sighting.id != marker.id) continue;
        for (std::size_t k = 0; k < 4; ++k) {
          corners[k].u += sighting.points[k].u / kFramesPerStop;
          corners[k].v += sighting.points[k].v / kFramesPerStop;
        }
        ++count;
      }
    }
    if (count != samples.size()) continue;
    if (centres) {
      points.push_back(
          {(marker.corners[0] + marker.corners[2]) / 2, as_vector(marker_centre(corners)), camera});
      continue;
    }
    for (std::size_t k = 0; k < 4; ++k)
      points.push_back({marker.corners[k], as_vector(corners[k]), camera});
  }
}

// Returns the mark's sigma, or 0 if a frame lacks it.
double add_mark(const std::vector<CalibrationSample>& samples, int camera,
                std::vector<PointMatch>& points) {
  PointMatch mean{Eigen::Vector3d::Zero(), Vector2d::Zero(), camera};
  double sigma = 0;
  for (const CalibrationSample& sample : samples) {
    const auto image_point = find_image_point(sample.sightings, Role::kTool);
    if (!image_point) return 0;
    mean.pixel += image_point->pixel / kFramesPerStop;
    sigma += image_point->sigma_px / kFramesPerStop;
  }
  points.push_back(mean);
  return sigma;
}

class BoardSurvey {
 public:
  BoardSurvey(const Cell& cell, JobMonitor& monitor) : boards_(read_boards(cell.settings.root())) {
    if (!boards_.empty() && !boards_.front().on_platform) boards_.clear();
    for (const CameraConfig& config : cell.cameras) {
      SurveyCamera& camera = cameras.emplace_back();
      camera.name = config.name;
      if (!config.lens_file) continue;
      // Its sightings come undistorted.
      const Lens lens = load_lens(*config.lens_file, monitor, config.name);
      camera.lens = {LensModel::kRadialTangential, lens.fx, lens.fy, lens.cx, lens.cy};
      camera.calibrated = true;
    }
  }

  [[nodiscard]] bool by_board() const { return !boards_.empty(); }

  void record(const std::vector<std::vector<CalibrationSample>>& samples) {
    SurveyStop& stop = stops.emplace_back();
    stop.q = Joints::Zero(3);
    for (int camera = 0; const std::vector<CalibrationSample>& taken : samples) {
      cameras[camera].lens.width = taken.front().size.width;
      cameras[camera].lens.height = taken.front().size.height;
      for (const CalibrationSample& sample : taken)
        stop.q += sample.q / (samples.size() * taken.size());
      for (const BoardConfig& board : boards_) {
        add_board(board, taken, camera, board.on_platform ? stop.tool : stop.base);
      }
      if (!by_board()) sigmas_[{stops.size() - 1, camera}] = add_mark(taken, camera, stop.tool);
      ++camera;
    }
  }

  // A mark that a link half hides is found less exactly than the rest.
  void drop_unclear_marks() {
    std::vector<double> all;
    for (const auto& [where, sigma] : sigmas_) {
      if (sigma > 0) all.push_back(sigma);
    }
    const double limit = 3 * median_of(all);
    for (const auto& [where, sigma] : sigmas_) {
      const int camera = where.second;
      if (sigma <= limit) continue;
      std::erase_if(stops[where.first].tool,
                    [&](const PointMatch& point) { return point.camera == camera; });
    }
  }

  std::vector<SurveyStop> stops;
  std::vector<SurveyCamera> cameras;

 private:
  std::vector<BoardConfig> boards_;
  std::map<std::pair<std::size_t, int>, double> sigmas_;  // by stop and camera
};

}  // namespace

void require_one_robot(const Cell& cell) {
  if (cell.robots.size() > 1) {
    cell.settings.root().fail(
        "robots", "this calibration is for one robot; give each a cell of its own for it");
  }
}

DetectorSelection platform_detectors(const Cell& cell) {
  require_one_robot(cell);
  const Section cameras = cell.settings.root().section("cameras");
  if (cell.cameras.empty()) cameras.fail("", "this needs a camera; add [cameras.NAME]");
  for (const CameraConfig& camera : cell.cameras) {
    if (cell.simulated_drive() && !camera.simulated()) {
      cameras.section(camera.name).fail("source", "a real camera cannot see a simulated robot");
    }
  }
  const std::vector<BoardConfig> boards = read_boards(cell.settings.root());
  if (boards.empty() || !boards.front().on_platform) return {.target = false};
  if (boards.back().dictionary.name() != boards.front().dictionary.name()) {
    cell.settings.root().section("boards").section("base").fail(
        "dictionary", "must be the same as the platform's");
  }
  std::vector<int> ids;
  for (const BoardConfig& board : boards) {
    for (const Marker& marker : board.grid.object().markers) ids.push_back(marker.id);
  }
  return {.target = false,
          .tool = false,
          .landmarks = [ids, dictionary = boards.front().dictionary](
                           int) { return std::make_unique<ArucoDetector>(dictionary, ids); },
          .job = kPlatformJob};
}

Survey survey_robot(const Cell& cell, GeometryChoice choice, int count, CellIoOptions options,
                    JobMonitor& monitor) {
  Cell patient = cell;
  patient.view_grid.settle = std::max(cell.view_grid.settle, kMinSettle);
  options.selection = platform_detectors(cell);
  options.stream = 2;
  BoardSurvey board_survey(cell, monitor);
  const RobotConfig& robot = cell.robot();
  if (!board_survey.by_board() && cell.cameras.size() < 2 && !is_planar(robot.geometry)) {
    cell.settings.root().section("cameras").fail(
        "",
        "one camera cannot measure the tool's marker in 3D; add [boards.platform] or a second "
        "camera, or give --samples");
  }
  std::ignore = GeometryModel(robot.geometry, choice);  // refuses before anything moves
  const std::vector<Pose> poses =
      informative_poses(robot.geometry, robot.work_box, robot.joint_limits, count);
  if (poses.empty())
    throw JobError("the work box is out of reach; check it with 'parvis robot workspace'");
  {
    const auto io = open_cell_io(cell, options, monitor);
    CalibrationMover mover(patient, *io, monitor);
    for (double done = 0; const Pose& pose : poses) {
      monitor.progress("Measuring poses", done++ / static_cast<double>(poses.size()));
      if (mover.move_to(pose)) board_survey.record(mover.sample(kFramesPerStop));
      const auto blind = [](const SurveyStop& stop) { return stop.tool.empty(); };
      if (board_survey.stops.size() == kStopsBeforeGivingUp &&
          std::ranges::all_of(board_survey.stops, blind)) {
        throw JobError(fmt::format("no camera saw {} at the first {} poses",
                                   board_survey.by_board()
                                       ? "the markers of [boards.platform]"
                                       : "the tool's mark, " + cell.tool.describe() + ",",
                                   kStopsBeforeGivingUp));
      }
    }
    std::ignore = mover.move_to(robot.mechanism->pose_at(robot.work_box.centre));
  }
  board_survey.drop_unclear_marks();
  monitor.progress("Fitting", 0);
  Survey result =
      survey(robot.geometry, choice, board_survey.stops, board_survey.cameras,
             board_survey.by_board() ? Eigen::Vector3d::Zero() : cell.control.follow.marker);
  if (5 * std::ssize(result.samples) < 4 * count) {
    result.warnings.push_back(fmt::format("only {} of the {} poses could be reached and seen",
                                          result.samples.size(), count));
  }
  return result;
}

}  // namespace parvis
