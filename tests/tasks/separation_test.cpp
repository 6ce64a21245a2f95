#include "control/guard/separation.hpp"

#include <gtest/gtest.h>

#include "support/allocations.hpp"
#include "support/toy_cell.hpp"
#include "tasks/each_robot.hpp"
#include "tasks/goal_task.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kLinkRadius = 0.01;
constexpr double kTipRadius = 0.02;

// Two Deltas, 700 mm apart, whose 250 mm tools point at each other.
std::vector<RobotModel> facing_pair() {
  std::vector<RobotModel> robots(2, test::lab_model());
  for (RobotModel& robot : robots) {
    robot.body = {test::lab_delta(), kLinkRadius, {-0.25, 0, 0}, kTipRadius};
  }
  robots[1].X_WB = {Eigen::AngleAxisd(180 * kDeg, Vector3d::UnitZ()).toRotationMatrix(),
                    {-0.7, 0, 0}};
  return robots;
}

// By brute force over points along every link, and not by the product's formula.
double sampled_gap(const std::vector<RobotModel>& robots, const std::array<Joints, 2>& q) {
  std::array<std::vector<std::pair<Vector3d, double>>, 2> balls;
  for (int r = 0; r < 2; ++r) {
    const Pose pose = robots[r].mechanism->forward(q[r]).value();
    const auto add = [&](const Vector3d& from, const Vector3d& to, double radius) {
      for (int i = 0; i <= 40; ++i) {
        balls[r].emplace_back(robots[r].X_WB.to_cell(from + (to - from) * i / 40), radius);
      }
    };
    for (const LegPoints& leg : leg_points(test::lab_delta(), q[r], pose)) {
      add(leg.motor, leg.elbow, kLinkRadius);
      add(leg.elbow, leg.wrist, kLinkRadius);
    }
    add(pose, Vector3d(pose) + robots[r].body->tip, kTipRadius);
  }
  double min = 1;
  for (const auto& [a, radius_a] : balls[0]) {
    for (const auto& [b, radius_b] : balls[1]) {
      min = std::min(min, (a - b).norm() - radius_a - radius_b);
    }
  }
  return min;
}

// Rushes at a goal that the test may change.
class RushTask final : public Task {
 public:
  RushTask(const RobotModel& robot, const Pose& goal) : task_(robot, 60, 6), goal_(goal) {}
  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    if (const RobotState* state = context.robots.front().state()) {
      task_.approach(*state, goal_, requests.front(), outputs.robots[0]);
    }
  }

 private:
  GoalTask task_;
  const Pose& goal_;
};

class TwoRobots : public testing::Test {
 protected:
  void run(double seconds) {
    for (int tick = 0; tick < seconds / 0.002; ++tick) {
      inputs.time += from_seconds(0.002);
      inputs.joints.clear();
      for (int r = 0; r < 2; ++r) inputs.joints.push_back({inputs.time, q[r], {}, faulty == r});
      controller.tick(inputs, outputs);
      for (int r = 0; r < 2; ++r) {
        for (int step = 0; step < 10; ++step) {
          speed[r] += (outputs.robots[r].command.velocity - speed[r]) * 0.0002 / robots[r].lag;
          q[r] += speed[r] * 0.0002;
        }
      }
      min_gap = std::min(min_gap, separation.gap(0, q[0], tool(0), 1, q[1], tool(1)));
    }
  }
  Pose tool(int r) const { return robots[r].mechanism->forward(q[r]).value(); }
  std::unique_ptr<Task> rush() const {
    std::vector<std::unique_ptr<Task>> tasks(2);
    for (int r = 0; r < 2; ++r) tasks[r] = std::make_unique<RushTask>(robots[r], goals[r]);
    return std::make_unique<EachRobot>(std::move(tasks));
  }

  const Pose home = Vector3d(0.05, 0, -0.38);
  std::vector<RobotModel> robots = facing_pair();
  std::array<Pose, 2> goals{home, home};
  std::array<Joints, 2> q{*robots[0].mechanism->inverse(home), *robots[0].mechanism->inverse(home)};
  std::array<Joints, 2> speed{Joints::Zero(3), Joints::Zero(3)};
  Separation separation{robots, 0};
  Controller controller{robots, 0, {.limits = {}, .clearance = 5 * kMm}, rush()};
  Inputs inputs;
  Outputs outputs;
  int faulty = -1;
  double min_gap = 1;
};

TEST_F(TwoRobots, TheGapAgreesWithBruteForce) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> angle(10 * kDeg, 50 * kDeg);
  for (int trial = 0; trial < 30; ++trial) {
    for (Joints& joints : q) joints = Vector3d{angle(random), angle(random), angle(random)};
    const double gap = separation.gap(0, q[0], tool(0), 1, q[1], tool(1));
    EXPECT_LE(gap, sampled_gap(robots, q) + 1e-12);
    EXPECT_NEAR(gap, sampled_gap(robots, q), 3 * kMm);
  }
}

TEST_F(TwoRobots, RushingAtEachOtherTheyStopShortAndOneMayRetreat) {
  goals.fill(Vector3d(-0.12, 0, -0.38));
  run(0.01);
  const auto before = test::allocation_count();
  run(1.5);
  EXPECT_EQ(test::allocation_count(), before);
  EXPECT_GT(min_gap, 4.5 * kMm);
  EXPECT_LT(sampled_gap(robots, q), 10 * kMm);
  EXPECT_EQ(outputs.robots[0].reason, Reason::kRobotsTooClose);

  goals[1] = home;
  run(1.5);
  EXPECT_GT(min_gap, 4.5 * kMm);
  for (int r = 0; r < 2; ++r) EXPECT_LT((tool(r) - goals[r]).norm(), 0.1 * kMm);
}

TEST_F(TwoRobots, RandomGoalsKeepTheClearanceThoughTheDrivesLag) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> share(-1, 1);
  for (int move = 0; move < 400; ++move) {
    goals[move % 2] =
        Vector3d{-0.09 + 0.035 * share(random), 0.06 * share(random), -0.38 + 0.06 * share(random)};
    run(0.15);
  }
  std::cout << "least gap: " << min_gap / kMm << " mm\n";
  EXPECT_GT(min_gap, 4.5 * kMm);
  EXPECT_LT(min_gap, 10 * kMm);
}

TEST_F(TwoRobots, OneFaultStopsBothUntilItIsCleared) {
  goals.fill(Vector3d(0, 0.1, -0.38));
  run(0.1);
  faulty = 1;
  run(0.5);
  EXPECT_EQ(outputs.robots[1].reason, Reason::kDriveFault);
  EXPECT_EQ(outputs.robots[0].reason, Reason::kOtherRobot);
  EXPECT_TRUE(outputs.at_rest());

  faulty = -1;
  inputs.clear = true;
  run(1);
  EXPECT_FALSE(outputs.stopped());
  EXPECT_LT((tool(0) - goals[0]).norm(), 0.1 * kMm);
}

}  // namespace
}  // namespace parvis
