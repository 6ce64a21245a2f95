#pragma once

#include <deque>
#include <functional>
#include <map>

#include "cell/calibrate/view_grid.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/run/wiring.hpp"
#include "sim/cube_drops.hpp"
#include "sim/simulator.hpp"

namespace parvis::test {

/// delta-hand with its physics, calibration and controller, but with no pictures, which cost most:
/// marks and corners are projected through the true cameras, with noise.
class UnrenderedHand {
 public:
  explicit UnrenderedHand(const std::vector<std::string>& settings)
      : cell(read_cell(Settings::load("delta-hand", settings))),
        simulator(*cell.rig, cell.seed),
        drops(dynamic_cast<CubeDrops&>(*simulator.actor())),
        views(draw_views()),
        controller(make_controller(cell, views)) {
    for (int i = 0; i < 3; ++i) simulator.drive(i).enable();
    drops.start(0);
  }

  /// Advances the world by a tick, and fills `inputs`.
  void sense() {
    inputs.time = time_at(cell.model().period * static_cast<double>(ticks_++));
    simulator.advance_to(inputs.time);
    inputs.joints.clear();
    for (int i = 0; i < 3; ++i) inputs.joints.push_back(simulator.drive(i).read());
    if (ticks_ % 2 == 0) expose(static_cast<int>(ticks_ / 2 % 2));
    inputs.sightings.clear();
    for (; !on_the_way_.empty() && to_seconds(inputs.time - on_the_way_.front().time) > 0.0119;
         on_the_way_.pop_front()) {
      inputs.sightings.push_back(on_the_way_.front());
    }
  }

  void act() {
    for (int i = 0; i < 3; ++i) simulator.drive(i).write(outputs.robots[i].command);
    for (const Notice& notice : outputs.notices) ++notices[std::string(notice.name)];
  }

  /// To the end of the last drop, calling `before_tick` between `sense` and the controller's tick.
  void run(const std::function<void()>& before_tick = [] {}) {
    while (!drops.finished() && !outputs.stopped()) {
      sense();
      before_tick();
      controller.tick(inputs, outputs);
      act();
    }
  }

  [[nodiscard]] int caught() const {
    return static_cast<int>(std::ranges::count_if(drops.drops(), &Drop::caught));
  }

 private:
  Pixel seen(int camera, const Eigen::Vector3d& point) {
    const Eigen::Vector2d pixel = simulator.true_pixel(cell.cameras[camera].name, point);
    return {pixel.x() + rng_.normal(0.2), pixel.y() + rng_.normal(0.2)};
  }

  StoredViews draw_views() {
    StoredViews result;
    for (int i = 0; i < 6; ++i) {
      const RobotModel& robot = cell.robots[i / 2].model;
      const auto truth = make_mechanism(simulator.true_geometry(i / 2));
      const SimCameraSpec& camera = cell.rig->cameras[i % 2];
      StoredView view{view_name(cell.cameras[i % 2], cell.robots[i / 2]),
                      {camera.width, camera.height}};
      for (int k = 0; k < 45; ++k) {
        const Eigen::Vector3d place =
            robot.work_box.at({rng_.uniform(-1, 1), rng_.uniform(-1, 1), rng_.uniform(-1, 1)});
        const Pixel pixel = seen(i % 2, robot.X_WB.to_cell(place + robot.body->tip));
        view.samples.push_back({truth->inverse(place).value(), {pixel.u, pixel.v}});
      }
      result.cameras.push_back(view);
    }
    return result;
  }

  void expose(int camera) {
    const std::size_t before = on_the_way_.size();
    const SimCameraSpec& spec = cell.rig->cameras[camera];
    const auto X_WO = drops.cube();
    for (const Marker& marker : cube_.markers) {
      if (!X_WO || X_WO->position.z() < hidden_below) break;
      const Eigen::Vector3d normal = X_WO->rotation * (marker.corners[0] + marker.corners[2]);
      bool visible = normal.normalized().dot((spec.position - X_WO->position).normalized()) > 0.4;
      Sighting sighting{inputs.time, camera, Role::kTarget, marker.id, 4, {}, 20, 0.2};
      for (int k = 0; k < 4; ++k) {
        const Pixel pixel = sighting.points[k] = seen(camera, X_WO->to_cell(marker.corners[k]));
        visible &= std::min({pixel.u, pixel.v, spec.width - pixel.u, spec.height - pixel.v}) > 0;
      }
      if (visible) on_the_way_.push_back(sighting);
    }
    if (on_the_way_.size() == before) on_the_way_.push_back({inputs.time, camera});
  }

  Rng rng_{7};
  MarkedObject cube_ = marked_cube(0.05, 0.04);
  std::int64_t ticks_ = 0;
  std::deque<Sighting> on_the_way_;

 public:
  Cell cell;
  Simulator simulator;
  CubeDrops& drops;
  StoredViews views;
  Controller controller;
  Inputs inputs;
  Outputs outputs;
  std::map<std::string, int> notices;
  double hidden_below = -1;  ///< The cameras do not see a cube that is lower.
};

}  // namespace parvis::test
