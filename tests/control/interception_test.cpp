#include "control/interception.hpp"

#include <gtest/gtest.h>

#include "support/allocations.hpp"
#include "support/interceptions.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;
using test::fast_model;

const TrajectoryPoint kParked = at_rest(Vector3d(0, 0, -0.38));

TargetMotion belt_motion(const Vector3d& position, double speed) {
  return {{}, {position, Vector3d(speed, 0, 0), Vector3d::Zero()}};
}

double gap_between(const TrajectoryPoint& a, const TrajectoryPoint& b) {
  return (a.position - b.position).norm() + (a.velocity - b.velocity).norm() +
         (a.acceleration - b.acceleration).norm();
}

// The largest share of a limit that the command needs, by Jacobians at a hundred moments.
double share_of_limits(const RobotModel& model, const QuinticSegment& move) {
  const double step = to_seconds(move.arrival()) / 100;
  double max = 0;
  Joints last;
  for (int i = 0; i <= 100; ++i) {
    const TrajectoryPoint point = move.at(time_at(i * step));
    const Pose pose = point.position + model.lag * point.velocity;
    const auto q = model.mechanism->inverse(pose);
    const Vector3d outside =
        (Vector3d(pose) - model.work_box.centre).cwiseAbs() - model.work_box.size / 2;
    if (!q || !model.joint_limits->contains(*q) || outside.maxCoeff() > 0.015) return 1e9;
    const Joints speed = model.mechanism->jacobians(*q, pose).joint_velocity(
        point.velocity + model.lag * point.acceleration);
    max = std::max(max, excess(speed, model.joint_speed));
    if (i > 0) max = std::max(max, excess(speed - last, model.joint_acceleration) / step);
    last = speed;
  }
  return max;
}

TEST(QuinticSegment, HasTheDerivativesOfItsPosition) {
  std::mt19937 random(1);
  const auto [from, motion, window] = test::draw_interception(random, true);
  const QuinticSegment move({}, from, motion, time_at(0.2));
  EXPECT_LT(gap_between(move.at({}), from), 1e-12);
  EXPECT_LT(gap_between(move.at(time_at(0.2 - 1e-9)), motion.at(time_at(0.2))), 1e-4);
  for (const double t : {0.01, 0.1, 0.19, 0.3}) {
    const TrajectoryPoint before = move.at(time_at(t - 1e-6));
    const TrajectoryPoint after = move.at(time_at(t + 1e-6));
    const TrajectoryPoint point = move.at(time_at(t));
    EXPECT_LT(((after.position - before.position) / 2e-6 - point.velocity).norm(), 1e-6);
    EXPECT_LT(((after.velocity - before.velocity) / 2e-6 - point.acceleration).norm(), 1e-5);
  }
}

TEST(InterceptionPlanner, MeetsBeltsAndFallsEarlyAndWithinTheLimits) {
  const RobotModel model = fast_model();
  const InterceptionPlanner planner(model);
  std::mt19937 random(2);
  int met = 0;
  int beaten = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const auto [from, motion, window] = test::draw_interception(random, trial % 2 == 0);
    const std::size_t allocations = test::allocation_count();
    const Interception plan = planner.plan({}, from, motion, window);
    ASSERT_EQ(test::allocation_count(), allocations);

    // Against a search of every second millisecond.
    const Time until = plan ? plan.move.arrival() - from_seconds(0.006) : window.latest;
    for (Time time{}; time < until; time += from_seconds(0.002)) {
      if (!planner.plan({}, from, motion, {time, time, {}, window.follow})) continue;
      ++beaten;
      break;
    }
    if (!plan) continue;
    ++met;
    EXPECT_LT(gap_between(plan.move.at(plan.move.arrival()), motion.at(plan.move.arrival())), 1e-9);
    EXPECT_LT(share_of_limits(model, plan.move), 1.02) << trial;
  }
  EXPECT_GT(met, 100);
  EXPECT_LE(beaten, 4);
}

TEST(InterceptionPlanner, UsesTheEffortThatItIsGiven) {
  const TargetMotion bin = belt_motion({0.1, 0.1, -0.42}, 0);
  for (const double effort : {0.3, 0.8}) {
    const Interception plan =
        InterceptionPlanner(fast_model(), effort).plan({}, kParked, bin, {{}, time_at(1)});
    ASSERT_TRUE(plan);
    EXPECT_NEAR(share_of_limits(fast_model(), plan.move), effort, 0.05 * effort);
  }
}

TEST(InterceptionPlanner, SaysWhyItDeclines) {
  const InterceptionPlanner planner(fast_model());
  const auto why = [&](const TargetMotion& motion, double latest = 1) {
    return name_of(planner.plan({}, kParked, motion, {{}, time_at(latest), {}, 0.01}).declined);
  };
  EXPECT_EQ(why(belt_motion({-0.2, 0.05, -0.42}, 0.2)), "none");
  EXPECT_EQ(why(belt_motion({-0.2, 0.2, -0.42}, 0.2)), "out_of_reach");
  EXPECT_EQ(why(belt_motion({-1, 0, -0.42}, 6)), "too_fast");
  EXPECT_EQ(why(belt_motion({0.09, 0.12, -0.42}, 0.4)), "too_late");
  EXPECT_EQ(why(belt_motion({0, 0, -0.42}, 0), -1), "too_late");
  EXPECT_EQ(why(belt_motion({0, NAN, -0.42}, 0.2)), "bad_input");
  EXPECT_EQ(why(TargetMotion{}), "bad_input");
}

TEST(InterceptionPlanner, KeepsItsTimeWhenPlanningAgainFromNoisySightings) {
  const InterceptionPlanner planner(fast_model());
  std::mt19937 random(3);
  std::normal_distribution<double> noise(0, 5e-5);
  const TargetMotion motion = belt_motion({-0.12, 0.09, -0.44}, 0.3);
  QuinticSegment move = planner.plan({}, kParked, motion, {{}, time_at(1)}).move;
  const Time arrival = move.arrival();
  for (Time now{}; now < arrival - from_seconds(0.03); now += from_seconds(0.008)) {
    TargetMotion seen = motion;
    seen.point.position += Vector3d{noise(random), noise(random), 0};
    const Interception plan = planner.plan(now, move.at(now), seen, {arrival, arrival, arrival});
    ASSERT_TRUE(plan) << to_seconds(now);
    EXPECT_LT(gap_between(plan.move.at(now), move.at(now)), 1e-9);
    move = plan.move;
  }
}

}  // namespace
}  // namespace parvis
