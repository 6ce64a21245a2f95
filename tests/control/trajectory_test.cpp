#include "parvis/control/trajectory.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <random>

#include "control/path.hpp"
#include "parvis/core/units.hpp"
#include "parvis/robot/delta.hpp"
#include "support/allocations.hpp"
#include "support/errors.hpp"
#include "support/robots.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kTick = 0.002;

RobotVector xyz(double x, double y, double z) { return Vector3d(x, y, z); }
TrajectoryLimits limits() { return {xyz(0.5, 0.5, 0.5), xyz(4, 4, 4)}; }

RobotVector draw(std::mt19937& random, double size) {
  std::uniform_real_distribution<double> uniform(-size, size);
  return Vector3d{uniform(random), uniform(random), uniform(random)};
}

TEST(CubicSegment, JoinsAnyTwoStatesAndKnowsWhetherItKeepsTheLimits) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const RobotVector x0 = draw(random, 0.2);
    const RobotVector v0 = draw(random, 0.5);
    const RobotVector x1 = draw(random, 0.2);
    const RobotVector v1 = draw(random, 0.5);
    const CubicSegment segment(x0, v0, x1, v1, 0.3 + 0.01 * trial);
    const TrajectoryPoint start = segment.at(0);
    const TrajectoryPoint end = segment.at(segment.duration());
    EXPECT_LT((start.position - x0).norm() + (start.velocity - v0).norm(), 1e-12);
    EXPECT_LT((end.position - x1).norm() + (end.velocity - v1).norm(), 1e-12);
    double usage = 0;
    for (int i = 0; i <= 200; ++i) {
      const TrajectoryPoint point = segment.at(segment.duration() * (i / 200.0));
      usage = std::max({usage, point.velocity.cwiseAbs().maxCoeff() / 0.5,
                        point.acceleration.cwiseAbs().maxCoeff() / 4});
    }
    EXPECT_EQ(segment.within(limits()), usage <= 1) << usage;
  }
}

TEST(CubicPlanner, FollowsAJumpingGoalSmoothlyWithoutAllocating) {
  std::mt19937 random(2);
  CubicPlanner planner(limits());
  RobotVector goal = xyz(0, 0, 0);
  planner.reset(time_at(0), goal);
  TrajectoryPoint last = planner.at(time_at(0));
  const std::size_t allocations = test::allocation_count();
  for (int tick = 1; tick < 3000; ++tick) {
    if (tick % 70 == 1 && tick < 2000) goal = draw(random, 0.1);
    ASSERT_TRUE(planner.move_to(time_at(tick * kTick), goal + draw(random, 1e-5)));
    const TrajectoryPoint now = planner.at(time_at(tick * kTick));
    ASSERT_LE((now.position - last.position).cwiseAbs().maxCoeff(), 0.5001 * kTick);
    ASSERT_LE((now.velocity - last.velocity).cwiseAbs().maxCoeff(), 4.0001 * kTick);
    last = now;
  }
  EXPECT_EQ(test::allocation_count(), allocations);
  EXPECT_LT((last.position - goal).norm(), 2e-5);
  EXPECT_FALSE(planner.move_to(time_at(6), xyz(NAN, 0, 0)));
  EXPECT_LT((planner.at(time_at(7)).position - goal).norm(), 2e-5);
}

TEST(CubicPlanner, TinyMovesCauseNoChatter) {
  CubicPlanner planner(limits());
  planner.reset(time_at(0), xyz(0, 0, -0.3));
  for (int tick = 0; tick < 1000; ++tick) {
    ASSERT_TRUE(planner.move_to(time_at(tick * kTick), xyz(tick * 1e-9, 0, -0.3)));
    const TrajectoryPoint now = planner.at(time_at(tick * kTick));
    ASSERT_GE(now.velocity[0], 0);
    ASSERT_LT(now.velocity[0], 1.1e-9 / kTick);
    ASSERT_LT(now.acceleration.norm(), 1e-4);
  }
}

TEST(CubicPlanner, CatchesUpWithAMovingGoal) {
  CubicPlanner planner(limits());
  planner.reset(time_at(0), xyz(0, 0.1, 0));
  for (int frame = 0; frame < 30; ++frame) {
    planner.move_to(time_at(frame / 30.0), xyz(0.2 * frame / 30.0, 0, 0), xyz(0.2, 0, 0));
  }
  EXPECT_LT((planner.at(time_at(1)).position - xyz(0.2, 0, 0)).norm(), 1e-6);
}

Track sampled_circle(double step, double rounding) {
  Track track{.name = "a.csv", .points = {}};
  for (std::size_t i = 0; static_cast<double>(i) * step <= 2; ++i) {
    const double t = static_cast<double>(i) * step;
    const Vector3d exact = 0.05 * Vector3d(std::cos(4 * t), std::sin(4 * t), 0);
    track.points.push_back({t, (exact / rounding).array().round() * rounding, 0, i + 2});
  }
  return track;
}

TEST(Path, RunsFromRestToRestAndItsDerivativesAgree) {
  const Delta delta(test::lab_delta());
  const Vector3d centre(0, 0, -0.38);
  for (const Path& path : {
           Path::lines({centre, {0.1, 0, -0.35}, {0.1, 0.001, -0.35}}, delta),
           Path::helix({centre, 0.05, 3, 0.02}, delta),
           Path::track(sampled_circle(0.03, 1e-9), delta, {.z = -0.38}),
       }) {
    path.check(delta);
    EXPECT_LT(path.at(0).velocity.norm() + path.at(path.duration()).velocity.norm(), 1e-12);
    for (int i = -5; i < 1005; ++i) {
      const double t = path.duration() * i / 1000;
      const TrajectoryPoint before = path.at(t - 1e-6);
      const TrajectoryPoint after = path.at(t + 1e-6);
      ASSERT_LT(((after.position - before.position) / 2e-6 - path.at(t).velocity).norm(), 1e-6);
      ASSERT_LT(((after.velocity - before.velocity) / 2e-6 - path.at(t).acceleration).norm(), 1e-3);
      ASSERT_LT(after.acceleration.norm(), 1.3);
    }
  }
}

TEST(Path, ALineStaysStraightAndAHelixKeepsItsSpeed) {
  const Delta delta(test::lab_delta());
  const Path line = Path::lines({{-0.1, 0, -0.3}, {0.1, 0, -0.3}}, delta);
  for (int i = 0; i <= 20; ++i) {
    const Pose reached = *delta.forward(*delta.inverse(line.at(line.duration() * i / 20).position));
    EXPECT_LT(std::hypot(reached[1], reached[2] + 0.3), 1e-9);
  }
  const Path helix = Path::helix({{0, 0, -0.38}, 0.05, 3, 0.02}, delta);
  EXPECT_NEAR(helix.at(4).velocity.norm(), 0.1, 1e-12);
  EXPECT_LT((helix.at(99).position - xyz(0.05, 0, -0.35)).norm(), 1e-12);
}

TEST(Path, RoundingInATrackDoesNotReachTheAcceleration) {
  const Delta delta(test::lab_delta());
  const Path path =
      Path::track(sampled_circle(0.001, 0.01 * kMm), delta, {.acceleration = INFINITY});
  for (int i = 10; i < 190; ++i) {
    const double t = i * 0.01;
    const RobotVector exact = 0.05 * xyz(std::cos(4 * t), std::sin(4 * t), 0);
    EXPECT_LT((path.at(t).position - exact).norm(), 0.005 * kMm);
    EXPECT_LT((path.at(t).acceleration + 16 * exact).norm(), 0.05);
  }
}

TEST(Path, NamesWhereItCannotBeFollowed) {
  const Delta delta(test::lab_delta());
  Track track = sampled_circle(0.1, 1e-9);
  track.points[5].position.x() = 0.9;
  EXPECT_ERROR(JobError, Path::track(track, delta, {.z = -0.38}).check(delta),
               "a.csv:7: the row (x = 900.0 mm, y = 45.5 mm, z = -380.0 mm) is out of reach");
  const Path down = Path::lines({{0, 0, -0.4}, {0, 0, -0.7}}, delta);
  EXPECT_ERROR(JobError, down.check(delta), "the path at 1.9");
  EXPECT_ERROR(JobError, down.check(delta, xyz(-1, -1, -1), xyz(1, 1, 1)), "needs joint 1 at 57.");
  track.points[3].phi = 1;
  EXPECT_ERROR(InputError, Path::track(track, delta), "a.csv:5: the row changes phi");
  EXPECT_ERROR(InputError, Path::lines({{0, 0, 0}, {0, 0, 0}}, delta), "two different points");
}

}  // namespace
}  // namespace parvis
