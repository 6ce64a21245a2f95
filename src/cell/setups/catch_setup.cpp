#include "cell/setups/catch_setup.hpp"

#include <fmt/core.h>

#include "cell/calibrate/latency.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "cell/config/path_config.hpp"
#include "sim/cube_drops.hpp"
#include "tasks/catch/catch_task.hpp"
#include "tasks/catch/cube_grasp.hpp"
#include "vision/markers/aruco.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr int kCubeFaces = 6;

void check_hand(const Section& root, const Cell& cell) {
  const Section task = root.section("task");
  if (cell.robots.size() != kFingers) {
    task.fail("type", fmt::format("catch needs three tables [robots.NAME], and this cell has {}; "
                                  "'parvis init delta-hand' writes an example",
                                  cell.robots.size()));
  }
  if (cell.cameras.size() < 2) task.fail("type", "catch needs two cameras or more");
  for (int i = 0; i < kFingers; ++i) {
    const CellRobot& robot = cell.robots[i];
    if (!std::ranges::equal(robot.config.mechanism->axes(),
                            std::array{Axis::kX, Axis::kY, Axis::kZ})) {
      table_of(root, "robot", robot.name).fail("type", "a finger must be a delta");
    }
    if (robot.model.mode != DriveMode::kTorque) {
      table_of(root, "drive", robot.name).fail("mode", "must be torque, to grip with a set force");
    }
    const Section table = table_of(root, "robot", robot.name);
    if (robot.model.body->tip.isZero() || robot.model.body->tip_radius == 0) {
      table.fail("tip_mm", "is needed with tip_radius_mm: the fingertip's centre and size");
    }
    const std::string mark = mark_of(cell, i).describe();
    for (int other = 0; other < i; ++other) {
      if (mark == mark_of(cell, other).describe() && !mark_of(cell, i).marker) {
        table.fail("mark", fmt::format("is that of {} too", cell.robots[other].name));
      }
    }
  }
}

void read_cube(const Section& target, const TargetSpec& spec, CatchOptions& options) {
  if (!spec.marker) {
    target.fail("aruco", "is needed: the dictionary of the cube's markers, such as \"4x4_50\"");
  }
  const int count = MarkerDictionary(spec.marker->dictionary).marker_count();
  if (*spec.marker->id + kCubeFaces > count) {
    target.fail("marker_id", fmt::format("is the first of six, but {} ends at {}",
                                         spec.marker->dictionary, count - 1));
  }
  const double edge_mm = target.number("cube_mm", {10, 500}, 50);
  const double marker_mm = target.number("marker_mm", {5, edge_mm}, 0.8 * edge_mm);
  options.edge = edge_mm * kMm;
  options.cube = marked_cube(options.edge, marker_mm * kMm, *spec.marker->id);
}

class CatchSetup final : public TaskSetup {
 public:
  CatchSetup(const Section& root, const Cell& cell) : TaskSetup(kCatchTask) {
    check_hand(root, cell);
    read_cube(root.section("target"), cell.target, options_);

    Vector3d middle = Vector3d::Zero();  // of the fingertips' boxes
    double height = 0;
    for (const RobotModel& finger : cell.models()) {
      middle += finger.X_WB.to_cell(finger.work_box.centre + finger.body->tip) / kFingers;
      height += finger.work_box.size.z() / kFingers;
    }
    const Section task = root.section("task");
    // The braking needs more room below than the swing does above.
    options_.centre = read_vector_mm(task, "wait_mm", middle + Vector3d(0, 0, 0.3 * height));
    options_.spread = task.number("spread_mm", {0, 1000}, 25) * kMm;
    options_.grip = task.number("grip_n", {0.1, 500}, 6);
    options_.braking = task.number("braking_mm_s2", {1e3, 1e6}, 50000) * kMm;
    options_.hold = task.number("hold_s", {0.01, 3600}, 1);
    options_.blind = task.flag("blind", false);
    task.allow({"radius_mm", "speed_mm_s"});
    if (task.has("path")) options_.path = read_path(task, *cell.robot().mechanism, middle);
    options_.servo_gain = cell.control.follow.law.servo_gain;
    options_.slow_speed = cell.control.slow_speed;
    options_.limits = cell.control.guard.limits;
  }

  std::unique_ptr<Task> make_task(const Cell& cell, const StoredViews& views) const override {
    HandFit fit = fit_hand_views(cell, views);
    std::vector<RobotModel> fingers = cell.models();
    for (int i = 0; i < kFingers; ++i) {
      fingers[i].mechanism = make_mechanism(fit.robots[i].geometry);
      fingers[i].X_WB = fit.robots[i].X_WB;
    }
    return make_catch_task(fingers, std::move(fit.cameras), options_);
  }

  // A millisecond is millimetres of the cube's fall, so no catch goes without this.
  std::vector<std::string> rehearse_setup(const Cell& cell, JobMonitor& monitor) const override {
    std::vector<std::string> keys;
    if (!std::ranges::all_of(cell.cameras, &CameraConfig::simulated)) return keys;
    for (const NamedTime& time : measure_camera_delays(cell, monitor)) {
      const bool differs =
          std::abs(time.fit.seconds - time.before) > std::max(3 * time.fit.sigma, 0.5 * kMs);
      if (time.fit.rejection.empty() && differs) add_overrides(time, keys);
    }
    return keys;
  }

  void adjust(const Cell& cell, DetectorSelection& selection) const override {
    std::vector<int> ids(kCubeFaces);
    std::ranges::transform(options_.cube.markers, ids.begin(), &Marker::id);
    selection.tool = false;
    selection.job = type.name;
    selection.target_detector = [ids, side = 2 * cell.target.radii.min,
                                 dictionary = MarkerDictionary(cell.target.marker->dictionary)](
                                    int /*camera*/, const DetectorContext& /*context*/) {
      return std::make_unique<ArucoDetector>(dictionary, ids, side);
    };
  }

  RunHooks hooks(const Cell& /*cell*/) const override { return {make_catch_score()}; }

  void stage(const Section& sim, const Cell& cell, Rig& rig) const override {
    CubeDropSpec spec;
    for (int i = 0; i < kFingers; ++i) {
      const RobotModel& finger = cell.robots[i].model;
      const Vector3d waiting = options_.waiting_place(finger);
      spec.fingers.push_back(
          {finger.body->tip, finger.body->tip_radius,
           Paint::from_hsv(mark_of(cell, i).color.value_or(ColorRange()).middle_hue()), waiting});
      rig.robots[i].start = finger.X_WB.to_base(waiting) - finger.body->tip;
    }
    spec.edge = options_.edge;
    spec.cube = options_.cube;
    const MarkerDictionary dictionary(cell.target.marker->dictionary);
    for (int i = 0; i < kCubeFaces; ++i)
      spec.markers[i] = dictionary.cells(spec.cube.markers[i].id);
    spec.mass = sim.number("cube_kg", {1e-3, 10}, 0.06);
    spec.friction = sim.number("friction", {0.01, 2}, 0.8);
    spec.count = sim.integer("attempts", {1, 1e5}, 10);
    spec.release = options_.centre + Vector3d(0, 0, sim.number("drop_mm", {50, 1e4}, 300) * kMm);
    spec.spread = sim.number("spread_mm", {0, 1000}, 25) * kMm;
    spec.max_tilt = sim.number("tilt_deg", {0, 35}, 10) * kDeg;
    spec.max_spin = sim.number("spin_deg_s", {0, 3600}, 57.3) * kDeg;
    spec.shown = sim.number("shown_s", {0, 100}, 0);
    rig.actor = [spec](Rng rng) { return std::make_unique<CubeDrops>(spec, rng); };
    rig.box.centre = (spec.release + options_.centre) / 2;  // for cameras that are not placed
  }

 private:
  CatchOptions options_;
};

}  // namespace

HandFit fit_hand_views(const Cell& cell, const StoredViews& views) {
  std::vector<MarkedRobot> robots;
  std::vector<MarkSamples> cameras(cell.cameras.size());
  auto view = views.cameras.begin();
  for (const CellRobot& robot : cell.robots) {
    for (std::size_t i = 0; i < cameras.size(); ++i, ++view) {
      cameras[i].camera = cell.cameras[i].name;
      cameras[i].width = view->size.width;
      cameras[i].height = view->size.height;
      for (const JointSample& sample : view->samples) {
        cameras[i].samples.push_back({static_cast<int>(robots.size()), sample.q, sample.pixel});
      }
    }
    robots.push_back({robot.name, robot.config.geometry, robot.model.X_WB, robot.model.body->tip});
  }
  return fit_hand(robots, cameras);
}

constinit const TaskType kCatchTask{
    .name = "catch",
    .looks = true,
    .several_robots = true,
    .read = [](const Section& root, const Cell& cell) -> std::shared_ptr<const TaskSetup> {
      return std::make_shared<CatchSetup>(root, cell);
    },
};

}  // namespace parvis
