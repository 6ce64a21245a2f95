#include <gtest/gtest.h>

#include "support/toy_cell.hpp"
#include "tasks/goal_task.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;
using test::ToyCell;

/// A law with no sense at all.
class Reckless final : public Task {
 public:
  explicit Reckless(const Joints& wanted) : wanted_(wanted) {}
  void step(const TickContext& /*context*/, std::span<Request> requests,
            Outputs& /*outputs*/) noexcept override {
    requests.front().velocity = wanted_;
  }

 private:
  const Joints& wanted_;
};

ToyCell reckless(const RobotModel& model, const Joints& wanted) {
  return {model, std::make_unique<Reckless>(wanted), 0, {0, 0, -0.38}};
}

ToyCell steered(const RobotModel& model, const Vector3d& start) {
  return {model, std::make_unique<GoalTask>(model, 80, 5), 0, start};
}

RobotModel without_box(RobotModel model) {
  model.work_box.size.setConstant(10);
  return model;
}

// Triangle sides of 259.04 and 120 mm; its reach ends at z = -443.186 mm.
RobotModel small_robot() {
  RobotModel model = without_box(test::lab_model(
      DeltaGeometry::symmetric({74.778 * kMm, 34.641 * kMm, 130 * kMm, 315 * kMm, 270 * kDeg})));
  model.joint_limits.reset();
  return model;
}

TEST(Guard, NoRequestCrossesAnyLimit) {
  for (const RobotModel& model :
       {test::lab_model(), without_box(test::lab_model()), small_robot()}) {
    std::mt19937 random(7);
    std::normal_distribution<double> wild(0, 8);
    Joints wanted = Joints::Zero(3);
    Joints before = wanted;
    double fastest = 0;
    ToyCell cell = reckless(model, wanted);
    cell.run(60, [&] {
      if (HasFatalFailure()) return;
      if (random() % 150 == 0) wanted = Vector3d{wild(random), wild(random), wild(random)};
      const Joints& v = cell.robot().command.velocity;
      fastest = std::max(fastest, v.cwiseAbs().maxCoeff());
      ASSERT_LE((v - before).cwiseAbs().maxCoeff(), 60 * model.period + 1e-9);
      before = v;
      ASSERT_TRUE(!model.joint_limits || model.joint_limits->contains(cell.q));
      const Vector3d outside =
          (cell.tool() - model.work_box.centre).cwiseAbs() - model.work_box.size / 2;
      ASSERT_LE(outside.maxCoeff(), 16 * kMm);
      const auto distance = model.mechanism->singularity_distance(cell.q, cell.tool());
      ASSERT_GE(std::min(distance.serial, distance.parallel), 0.06)
          << "at " << cell.t() << " s and " << cell.q.transpose() << ", " << distance.serial;
    });
    EXPECT_NEAR(fastest, 6, 0.01);
    EXPECT_NE(cell.robot().guard, GuardState::kStopped);
  }
}

TEST(Guard, ScalesAllJointsAlike) {
  const Joints wanted = Vector3d(20, -10, 5);
  ToyCell cell = reckless(test::lab_model(), wanted);
  cell.run(1, [&] {
    ASSERT_LT(Vector3d(cell.robot().command.velocity).cross(Vector3d(wanted)).norm(), 1e-9);
  });
  EXPECT_EQ(cell.robot().reason, Reason::kWorkspaceLimit);
}

TEST(Guard, AlwaysAllowsTheWayBack) {
  RobotModel short_range = test::lab_model();
  short_range.joint_limits->upper.setConstant(50 * kDeg);
  const std::array cases{std::pair(test::lab_model(), Reason::kWorkspaceLimit),
                         std::pair(short_range, Reason::kJointLimit),
                         std::pair(small_robot(), Reason::kSingularity)};
  for (const auto& [model, reason] : cases) {
    Joints wanted = Joints::Constant(3, 3);
    ToyCell cell = reckless(model, wanted);
    cell.run(2);
    EXPECT_EQ(cell.robot().reason, reason);
    const double lowest = cell.q[0];
    wanted = -wanted;
    cell.run(0.2);
    EXPECT_LT(cell.q[0], lowest - 0.3);
  }
}

TEST(Guard, ARobotThatStartsBeyondTheLimitsMayComeIn) {
  ToyCell cell = steered(test::lab_model(), {0.02, 0, -0.58});
  cell.inputs.goal = Vector3d(0, 0, -0.38);
  cell.run(2);
  EXPECT_TRUE(cell.outputs.task_done);
}

TEST(Guard, NothingWildReachesTheDriveAtTheEndOfReach) {
  ToyCell cell = steered(small_robot(), {0, 0, -0.44});
  for (const double z : {-0.4430, -0.4431, -0.4432, -0.4434, std::nan("")}) {
    cell.inputs.goal = Vector3d(0, 0, z);
    cell.run(0.5, [&] { ASSERT_LE(cell.robot().command.velocity.norm(), 6); });
    EXPECT_EQ(cell.robot().reason, z > -0.443186 ? Reason::kSingularity : Reason::kOutOfReach);
  }
}

TEST(Guard, ACommandThatIsNotFiniteBrakes) {
  Joints wanted = Joints::Constant(3, 0.5);
  ToyCell cell = reckless(test::lab_model(), wanted);
  cell.run(0.3);
  wanted[1] = std::nan("");
  cell.run(0.3);
  EXPECT_EQ(cell.robot().reason, Reason::kBadCommand);
  EXPECT_TRUE(cell.robot().command.velocity.isZero(0));
}

TEST(Guard, EachFaultLatchesUntilCleared) {
  using Fault = std::function<void(Inputs&, ToyCell&)>;
  const std::vector<std::pair<Reason, Fault>> faults{
      {Reason::kOperatorStop, [](Inputs& in, ToyCell&) { in.stop = true; }},
      {Reason::kDriveFault, [](Inputs& in, ToyCell&) { in.joints[0].fault = true; }},
      {Reason::kBadJoints, [](Inputs& in, ToyCell&) { in.joints[0].position[0] = std::nan(""); }},
      {Reason::kJointsLost, [](Inputs& in, ToyCell&) { in.joints[0].time = {}; }},
      {Reason::kJointJammed, [](Inputs&, ToyCell& cell) { cell.freedom[2] = 0; }}};
  for (const auto& [reason, fault] : faults) {
    const Joints wanted = Joints::Constant(3, 0.25);
    ToyCell cell = reckless(test::lab_model(), wanted);
    cell.run(0.2);
    cell.tamper = [&, &inject = fault](Inputs& inputs) { inject(inputs, cell); };
    cell.run(1);
    cell.tamper = {};
    cell.inputs.stop = false;
    cell.freedom.setOnes();
    cell.run(0.3);
    EXPECT_EQ(cell.robot().guard, GuardState::kStopped);
    EXPECT_EQ(cell.robot().reason, reason);
    EXPECT_TRUE(cell.robot().at_rest);

    cell.inputs.clear = true;
    cell.run(0.2);
    EXPECT_EQ(cell.robot().guard, GuardState::kFree) << name_of(reason);
  }
}

TEST(Guard, AToolThatWasLeftOnIsSwitchedOnlyByAChangeOfTheTasks) {
  struct Gripping final : Task {
    explicit Gripping(const bool& wish) : grip(wish) {}
    void step(const TickContext& /*context*/, std::span<Request> requests,
              Outputs& /*outputs*/) noexcept override {
      requests.front().tool = grip;
    }
    const bool& grip;
  };
  bool grip = false;
  ToyCell cell(test::lab_model(), std::make_unique<Gripping>(grip), 0, {0, 0, -0.38});
  cell.tamper = [](Inputs& inputs) { inputs.joints[0].tool = true; };
  for (const auto& [wish, on] : {std::pair(false, true), {true, true}, {false, false}}) {
    grip = wish;
    cell.run(0.1);
    EXPECT_EQ(cell.robot().command.tool, on);
  }
}

TEST(Servo, ALongMoveStaysOnItsLineAndDoesNotOvershoot) {
  ToyCell cell = steered(small_robot(), {-0.1, 0, -0.3});
  cell.inputs.goal = Vector3d(0.1, 0, -0.3);
  cell.run(1.5, [&] {
    ASSERT_LT(std::hypot(cell.tool().y(), cell.tool().z() + 0.3), 1 * kMm);
    ASSERT_LT(cell.tool().x(), 100.1 * kMm);
  });
  EXPECT_NEAR(cell.tool().x(), 0.1, 1e-6);
}

TEST(Servo, TinyMovesMakeNoChatter) {
  ToyCell cell = steered(test::lab_model(), {0, 0, -0.38});
  cell.inputs.goal = Vector3d(0, 0, -0.38);
  cell.run(1, [&] {
    (*cell.inputs.goal)[0] += 1e-9;
    ASSERT_LT(cell.robot().command.velocity.norm(), 1e-5);
  });
  EXPECT_EQ(cell.robot().guard, GuardState::kFree);
}

}  // namespace
}  // namespace parvis
