// The catch against MuJoCo's contacts, without pictures. tests/app/catch_test.cpp has those.

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "cell/load/read_cell.hpp"
#include "cell/setups/catch_setup.hpp"
#include "optics/rotation.hpp"
#include "support/allocations.hpp"
#include "support/errors.hpp"
#include "support/unrendered_hand.hpp"
#include "tasks/catch/cube_grasp.hpp"
#include "tasks/catch/flight_tracker.hpp"

namespace parvis::test {
namespace {

using Eigen::Vector3d;

int touched(const UnrenderedHand& hand) {
  return static_cast<int>(std::ranges::count_if(
      hand.drops.drops(), [](const Drop& drop) { return drop.touched.has_value(); }));
}

TEST(Catch, HoldsNearlyEveryDropWithNoHelpFromTheGuardAndNoAllocation) {
  UnrenderedHand hand({"sim.attempts=20", "sim.seed=41"});
  std::size_t allocations = 0;
  int limited = 0;
  while (!hand.drops.finished() && !hand.outputs.stopped()) {
    hand.sense();
    const std::size_t before = allocation_count();
    hand.controller.tick(hand.inputs, hand.outputs);
    allocations += allocation_count() - before;
    hand.act();
    for (const RobotOutputs& robot : hand.outputs.robots) {
      limited += !hand.outputs.objects.empty() && robot.guard != GuardState::kFree ? 1 : 0;
    }
  }
  EXPECT_GE(hand.caught(), 19);
  EXPECT_EQ(hand.notices["caught"], hand.caught());
  EXPECT_EQ(allocations, 0);
  EXPECT_LE(limited, 20);
}

TEST(Catch, BlindFingersDoFarWorse) {
  UnrenderedHand hand({"sim.attempts=12", "task.blind=true"});
  hand.run();
  EXPECT_FALSE(hand.outputs.stopped());
  EXPECT_LE(hand.caught(), 7);
}

TEST(Catch, WaitsWhileTheCubeIsHeldInView) {
  UnrenderedHand hand({"sim.attempts=4", "sim.shown_s=0.4"});
  hand.run();
  EXPECT_EQ(hand.notices["drop_seen"], 4);
  EXPECT_EQ(hand.caught(), 4);
}

TEST(Catch, LetsGoWhatIsTooFast) {
  UnrenderedHand hand({"sim.attempts=3", "sim.drop_mm=900"});
  hand.run();
  EXPECT_EQ(hand.notices["too_fast"] + hand.notices["too_late"], 3);
  EXPECT_EQ(touched(hand), 0);
}

TEST(Catch, LetsGoWhatIsOutOfReach) {
  UnrenderedHand hand({"sim.attempts=3", "robots.a.work_size_mm=[20,20,220]",
                       "robots.a.work_center_mm=[-14,0,-370]", "sim.spread_mm=5"});
  hand.run();
  EXPECT_EQ(hand.notices["out_of_reach"], 3);
  EXPECT_EQ(touched(hand), 0);
}

TEST(Catch, LetsGoWhatIsLostAndCatchesTheNext) {
  UnrenderedHand hand({"sim.attempts=3"});
  hand.run([&] { hand.hidden_below = hand.drops.drops().size() < 2 ? 0.755 : -1; });
  EXPECT_EQ(hand.notices["lost"], 2);
  EXPECT_EQ(touched(hand), 1);
  EXPECT_EQ(hand.caught(), 1);
}

// Nothing but friction holds it.
TEST(Catch, KnowsThatASlipperyCubeGotAway) {
  UnrenderedHand hand({"sim.attempts=3", "sim.friction=0.02"});
  hand.run();
  EXPECT_EQ(touched(hand), 3);
  EXPECT_EQ(hand.caught(), 0);
  EXPECT_EQ(hand.notices["caught"], 0);
}

TEST(Catch, CarriesTheCubeAlongAPath) {
  UnrenderedHand hand({"sim.attempts=2", "task.path=circle", "task.center_mm=[0,0,430]"});
  double worst = 0;
  double turned = 0;
  std::optional<Vector3d> last;
  hand.run([&] {
    // From when the first reaches the circle, for most of its two turns.
    if (hand.notices["caught"] == 0 || turned > 700 * kDeg || !hand.drops.cube()) return;
    const Vector3d offset = hand.drops.cube()->position - Vector3d(0, 0, 0.43);
    if (!last && (offset - Vector3d(0.015, 0, 0)).norm() > 3 * kMm) return;
    if (last) turned += std::atan2(last->cross(offset).z(), last->dot(offset));
    last = offset;
    if (turned < 30 * kDeg) return;
    worst = std::max(worst, std::hypot(offset.head<2>().norm() - 0.015, offset.z()));
  });
  EXPECT_GT(turned, 690 * kDeg);
  EXPECT_LT(worst, 3 * kMm);
  EXPECT_EQ(hand.caught(), 2);
  EXPECT_EQ(hand.notices["slipped"], 0);
  EXPECT_ERROR(JobError, UnrenderedHand({"task.path=circle", "task.radius_mm=80"}), "cannot carry");
}

TEST(Catch, AStopInMidCatchHoldsTheFingersAndAClearResumes) {
  UnrenderedHand hand({"sim.attempts=2"});
  std::optional<Time> stopped;
  while (!hand.drops.finished() && hand.inputs.time < time_at(10)) {
    hand.sense();
    const auto cube = hand.drops.cube();
    hand.inputs.stop = !stopped && cube && cube->position.z() < 0.6;
    if (hand.inputs.stop) stopped = hand.inputs.time;
    hand.inputs.clear = stopped && to_seconds(hand.inputs.time - *stopped) > 0.5;
    hand.controller.tick(hand.inputs, hand.outputs);
    hand.act();
  }
  EXPECT_EQ(hand.notices["hindered"], 1);
  ASSERT_EQ(hand.drops.drops().size(), 2);
  EXPECT_TRUE(hand.drops.drops().back().caught());
}

TEST(Catch, RefusesACellThatIsNoHand) {
  const auto read = [](const char* cell, const std::string& setting) {
    return read_cell(Settings::load(cell, {setting}));
  };
  EXPECT_ERROR(InputError, read("delta-lab", "task.type=catch"), "three tables");
  EXPECT_ERROR(InputError, read("delta-hand", "target.marker_id=46"), "first of six");
  EXPECT_ERROR(InputError, read("delta-hand", "target.color=red"), "target.aruco");
  EXPECT_ERROR(InputError, read("delta-hand", "robots.b.mark.color=red"), "that of a too");
  EXPECT_ERROR(JobError, UnrenderedHand({"task.spread_mm=60"}), "waiting place");
}

TEST(HandFit, FindsTheRobotsAndHoldsFarAboveTheMarks) {
  const UnrenderedHand hand({"sim.seed=42"});
  StoredViews views = hand.views;
  views.cameras[0].samples[3].pixel.x() += 25;
  const HandFit fit = fit_hand_views(hand.cell, views);
  EXPECT_EQ(fit.qualities[0].outliers, 1);

  for (int i = 0; i < 3; ++i) {
    const RobotModel& model = hand.cell.robots[i].model;
    const Vector3d place = model.work_box.centre;
    const Joints q = make_mechanism(hand.simulator.true_geometry(i))->inverse(place).value();
    const Vector3d found = make_mechanism(fit.robots[i].geometry)->forward(q).value();
    EXPECT_LT((fit.robots[i].X_WB.to_cell(found) - model.X_WB.to_cell(place)).norm(), 2 * kMm);
  }
  const Vector3d above(0.02, -0.01, 0.7);
  for (int i = 0; i < 2; ++i) {
    const PlacedCamera& camera = fit.cameras[i];
    const Eigen::Vector2d truth = hand.simulator.true_pixel(hand.cell.cameras[i].name, above);
    EXPECT_LT((camera.lens.project(camera.X_CW * above).value() - truth).norm(), 3);
  }
}

TEST(HandFit, RejectsSwappedMarksAndTooFewSamples) {
  const UnrenderedHand hand({});
  StoredViews views = hand.views;
  std::swap(views.cameras[0].samples, views.cameras[2].samples);
  EXPECT_ERROR(JobError, fit_hand_views(hand.cell, views), "camera left");
  views.cameras[2].samples.resize(5);
  EXPECT_ERROR(JobError, fit_hand_views(hand.cell, views), "robots.b.mark");
}

RC_GTEST_PROP(CubeGrasp, BalancesOnSideFacesWithEachFingerOnItsOwnSide, (std::uint64_t seed)) {
  Rng rng(seed);
  const double way = rng.uniform() < 0.5 ? 1 : -1;
  std::array<Vector3d, kFingers> sides;
  for (int i = 0; i < kFingers; ++i) {
    sides[i] = rotation_by(Vector3d(0, 0, way * 120 * i * kDeg)).col(0);
  }
  // Any face may be on top.
  const Eigen::Matrix3d R_WO =
      rotation_by(Vector3d(0, 0, rng.angle())) *
      rotation_by(Vector3d::Unit(static_cast<int>(rng.bits() % 2)) * 90 * kDeg * (rng.bits() % 4));
  Vector3d force = Vector3d::Zero();
  Vector3d moment = Vector3d::Zero();
  for (int i = 0; const auto& [point, normal, push] : CubeGrasp::best(0.05, R_WO, sides).contacts) {
    force += push;
    moment += point.cross(push);
    RC_ASSERT(std::abs((R_WO * normal).z()) < 1e-9);
    RC_ASSERT(std::abs(point.dot(normal) - 0.025) < 1e-12);
    RC_ASSERT(sides[i++].dot(R_WO * point.normalized()) > std::cos(19 * kDeg));
  }
  RC_ASSERT(force.norm() + moment.norm() < 1e-12);
}

// MuJoCo's cube is the reference. Its spin is six times the rig's.
TEST(FlightTracker, PredictsPlaceAndTurn) {
  UnrenderedHand hand({"sim.attempts=1", "sim.spin_deg_s=360", "sim.seed=5"});
  FlightTracker tracker(marked_cube(0.05, 0.04), fit_hand_views(hand.cell, hand.views).cameras);
  const auto height = [&] { return hand.drops.cube() ? hand.drops.cube()->position.z() : 1; };
  while (height() > 0.55) {
    hand.sense();
    const auto& frame = hand.inputs.sightings;
    if (height() > 0.7 && !frame.empty()) tracker.add({frame.begin(), frame.end()});
  }
  ASSERT_NE(tracker.falling(), nullptr);
  const Flight predicted = tracker.falling()->at(hand.inputs.time);
  EXPECT_GT(predicted.spin.norm(), 1);
  EXPECT_LT((predicted.position - hand.drops.cube()->position).norm(), 3 * kMm);
  EXPECT_LT(angle_between(predicted.rotation, hand.drops.cube()->rotation), 1.5 * kDeg);
  EXPECT_NEAR(tracker.falling()->at(tracker.falling()->passes(0.5)).position.z(), 0.5, 1e-6);
}

}  // namespace
}  // namespace parvis::test
