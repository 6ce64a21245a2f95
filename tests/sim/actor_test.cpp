// Robots that stand anywhere in the cell, and scenes that bring their own moving things.

#include "sim/actor.hpp"

#include <gtest/gtest.h>

#include "parvis/core/units.hpp"
#include "sim/physics.hpp"
#include "sim/simulator.hpp"

namespace parvis::test {
namespace {

using Eigen::Vector3d;

// A ball of 20 mm that is dropped from 100 mm above a tray on the platform.
class BallAndTray final : public Actor {
 public:
  [[nodiscard]] std::string bodies() const override {
    return R"(<body name="ball" pos="9 0 0"><freejoint name="ball"/>
              <geom type="sphere" size="0.01" mass="0.01" solref="0.004 1"/></body>)";
  }
  [[nodiscard]] std::string platform_geoms(int /*robot*/) const override {
    return R"(<geom type="box" size="0.05 0.05 0.01" solref="0.004 1"/>)";
  }
  void step(double time, double /*seconds*/, std::span<const TruePlatform> platforms,
            Physics& physics) override {
    Eigen::Map<Vector3d> position(physics.data().qpos + physics.position_index("ball"));
    if (time == 0) {
      position = platforms[0].position + Vector3d(0, 0, 0.12);
      physics.data().qvel[physics.velocity_index("ball") + 2] = 0;
      physics.refresh();
    }
    centre = position;
  }
  void show(std::vector<Figure>& figures) const override {
    figures.push_back({0, SimShape::ball(centre, 20 * kMm, {0, 0, 255})});
  }

  Vector3d centre = Vector3d::Zero();
};

// Its platform is above its base.
Rig upside_down_rig() {
  Rig rig;
  SimRobot& robot = rig.robots.emplace_back();
  robot.nominal = DeltaGeometry::symmetric({0.15, 0.05, 0.2, 0.4});
  robot.motor = {.lag = 0.02, .max_speed = 6, .max_torque = 5};
  robot.masses = {.crank = 0.15, .rod = 0.05, .platform = 0.2, .rotor_inertia = 0.002};
  robot.X_WB = {Vector3d(1, -1, -1).asDiagonal(), {0, 0.02, -0.88}};
  robot.start = Vector3d(0.01, 0.02, -0.4);
  robot.masses.gravity = {0, 0, 9.81};
  rig.cameras.push_back({.name = "left",
                         .position = {0, -1, -0.4},
                         .look_at = {0, 0, -0.4},
                         .sway = {},
                         .width = 320,
                         .height = 240,
                         .focal = 800,
                         .period = 0.05,
                         .exposure = 1 * kMs});
  return rig;
}

TEST(PlacedRobot, StandsWhereItIsPut) {
  const Truth truth = Simulator(upside_down_rig(), 1).truth();
  EXPECT_LT((truth.tool_pose - Vector3d(0.01, 0.02, -0.4)).norm(), 0.05 * kMm);
  EXPECT_LT((truth.tool - Vector3d(0.01, 0, -0.48)).norm(), 0.05 * kMm);
}

TEST(Actor, FallsIsDrawnWhereItWasAndComesToRestOnThePlatform) {
  Rig rig = upside_down_rig();
  rig.actor = [](Rng) { return std::make_unique<BallAndTray>(); };
  Simulator simulator(rig, 1);
  simulator.advance_to(time_at(0.12));
  simulator.skip_frames_before(time_at(0.09));
  const Frame frame = simulator.camera("left").next(simulator.now()).value();

  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  for (int v = 0; v < frame.height; ++v) {
    for (int u = 0; u < frame.width; ++u) {
      const std::uint8_t* pixel = frame.pixels.get() + v * frame.stride + 3 * u;
      if (pixel[2] - pixel[0] > 90) sum += Vector3d(u, v, 1);
    }
  }
  const double t = to_seconds(frame.time);
  const Vector3d then(0.01, 0, -0.36 - 9.81 * t * t / 2);
  EXPECT_LT((sum.head<2>() / sum.z() - simulator.true_pixel("left", then)).norm(), 1);

  simulator.advance_to(time_at(0.8));
  const Vector3d rest = dynamic_cast<BallAndTray&>(*simulator.actor()).centre;
  EXPECT_NEAR(rest.z() - simulator.truth().tool.z(), 20 * kMm, 0.2 * kMm);
}

}  // namespace
}  // namespace parvis::test
