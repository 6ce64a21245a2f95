#include <gmock/gmock.h>

#include "parvis/cell/loop.hpp"
#include "parvis/cell/run.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "support/allocations.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

// A user's program: position servos that may be jammed, under the public Loop.
class OwnLoop : public testing::Test {
 protected:
  OwnLoop() { inputs.goal = Eigen::Vector3d(0.1, 0, -0.45); }

  const RobotOutputs& tick_for(double seconds, double haste = 1) {
    const Outputs* outputs = nullptr;
    for (const Time end = inputs.time + from_seconds(seconds); inputs.time < end;) {
      inputs.time += from_seconds(to_seconds(loop.period()) / haste);
      inputs.joints.clear();
      inputs.joints.push_back({inputs.time, motors, {}});
      outputs = &loop.tick(inputs);
      const Joints& wanted = outputs->robots[0].command.position;
      if (!jammed && wanted.size() != 0) motors = wanted;
    }
    return outputs->robots[0];
  }

  Loop loop{test::source_dir() / "examples/robot.toml", {"drive.mode=position"}};
  Inputs inputs;
  Joints motors = Joints::Constant(3, 30 * kDeg);
  bool jammed = false;
};

TEST_F(OwnLoop, AJamStopsThePushingAndAStuckClearDoesNotUndoIt) {
  jammed = true;
  inputs.clear = true;
  const RobotOutputs& robot = tick_for(3);
  for (int i = 0; i < 100; ++i) ASSERT_EQ(tick_for(0.01).reason, Reason::kJointJammed);
  EXPECT_LT((robot.command.position - motors).norm(), 0.01 * kDeg);

  jammed = inputs.clear = false;
  tick_for(0.01);
  inputs.clear = true;
  EXPECT_LT((tick_for(3).tool.value() - *inputs.goal).norm(), 0.1 * kMm);
}

TEST_F(OwnLoop, TicksThatComeTooFastHoldTheRobot) {
  EXPECT_EQ(tick_for(1, 2).reason, Reason::kTicksEarly);
  EXPECT_LT((motors - Joints::Constant(3, 30 * kDeg)).norm(), 1 * kDeg);
  EXPECT_LT((tick_for(3).tool.value() - *inputs.goal).norm(), 0.1 * kMm);
}

TEST_F(OwnLoop, SlowTicksHoldADriveThatTakesVelocitiesButOneStallDoesNot) {
  EXPECT_LT((tick_for(6, 0.5).tool.value() - *inputs.goal).norm(), 0.1 * kMm);

  loop = Loop(test::source_dir() / "examples/robot.toml");
  EXPECT_LT(tick_for(1).guard, GuardState::kWaiting);
  inputs.time += from_seconds(0.1);
  EXPECT_LT(tick_for(0.01).guard, GuardState::kWaiting);
  EXPECT_EQ(tick_for(0.1, 0.5).reason, Reason::kTicksLate);
  EXPECT_LT(tick_for(0.1).guard, GuardState::kWaiting);
}

TEST_F(OwnLoop, OrdersAllocateNothingAndAClearDoesNotResumeThem) {
  const auto order = [&](Order::Kind kind) {
    inputs.order = {kind, 0.1};
    tick_for(0.001);
    inputs.order.reset();
  };
  const std::size_t allocations = test::allocation_count();
  order(Order::Kind::kGrip);
  const Pose start = tick_for(0.5).tool.value();
  order(Order::Kind::kMove);
  const RobotOutputs& robot = tick_for(0.7);
  EXPECT_EQ(test::allocation_count(), allocations);
  EXPECT_TRUE(robot.command.tool);
  EXPECT_THAT((robot.tool.value() - start).norm(), testing::DoubleNear(0.06, 0.012));

  inputs.stop = true;
  const Pose stopped = tick_for(0.5).tool.value();
  inputs.stop = false;
  inputs.clear = true;
  EXPECT_LT((tick_for(1).tool.value() - stopped).norm(), 0.01 * kMm);
  EXPECT_EQ(robot.guard, GuardState::kWaiting);
}

TEST(Library, RefusesWhatCannotBeSafe) {
  EXPECT_THAT([] { const Loop loop("delta-lab"); }, ThrowsMessage<InputError>(HasSubstr("custom")));
  EXPECT_THAT([] { (void)run({.cell = test::source_dir() / "examples/robot.toml"}); },
              ThrowsMessage<InputError>(HasSubstr("but 0 were given")));
}

TEST(Library, NamesADetectorThatGivesNoSigma) {
  struct Careless final : Detector {
    void detect(const Frame& /*frame*/, Sightings& found) override {
      found.push_back({.point_count = 1});
    }
  };
  const test::TempDir folder;
  const RunOutcome outcome = run({.cell = "delta-lab",
                                  .overrides = {"calibration.grid_mm=[125,125,75]"},
                                  .folder = folder / "run",
                                  .detector = [](int) { return std::make_unique<Careless>(); }});
  EXPECT_EQ(outcome.end, RunEnd::kBadInput);
  EXPECT_THAT(outcome.message, HasSubstr("sigma_px 0"));
}

}  // namespace
}  // namespace parvis
