// Particular cases of what the random trials draw, and what they cannot judge.

#include <gtest/gtest.h>

#include <functional>
#include <set>
#include <utility>

#include "guard/plant.hpp"
#include "parvis/cell/loop.hpp"
#include "parvis/robot/delta.hpp"
#include "support/paths.hpp"

namespace trial {
namespace {

using parvis::Reason;

// The Delta of examples/robot.toml, at 500 ticks a second.
class ExampleRobot {
 public:
  ExampleRobot(Motor motor, double lag, const Vec& start_deg, std::vector<std::string> keys) {
    robot.motor = motor;
    robot.lag = lag;
    robot.frequency = 7 * 360 * kDegree;
    robot.damping = 0.3;
    robot.encoder_step = 0.01 * kDegree;
    robot.start.q = start_deg * kDegree;
    plant.emplace(robot);
    keys.emplace_back(motor == Motor::kVelocity ? "drive.mode=velocity" : "drive.mode=position");
    loop_.emplace(parvis::test::source_dir() / "examples/robot.toml", keys);
    inputs.goal = Vec(0, 0, -0.38);
    inputs.joints.push_back({});
  }

  /// Calls `each` after every tick.
  void run(double seconds, const std::function<void()>& each = {}) {
    for (const double end = now + seconds; now < end && !testing::Test::HasFatalFailure();) {
      inputs.joints[0].time = inputs.time;
      inputs.joints[0].position =
          echoes && now > 0 ? Vec(outputs.command.position) : plant->reading();
      const parvis::Outputs& all = loop_->tick(inputs);
      outputs = all.robots[0];
      for (const parvis::Notice& notice : all.notices) notices.insert(notice.name);
      plant->run(outputs.command, gap);
      inputs.time += parvis::from_seconds(gap);
      now += gap;
      if (each) each();
    }
  }
  /// To and fro between two corners of the box.
  void shuttle(int moves, const std::function<void()>& each = {}) {
    for (int i = 0; i < moves; ++i) {
      inputs.goal = i % 2 == 0 ? Vec(0.1, 0.08, -0.45) : Vec(-0.1, -0.05, -0.3);
      run(0.6, each);
    }
  }
  [[nodiscard]] double error() const { return (outputs.tool.value() - *inputs.goal).norm(); }

  Robot robot;
  std::optional<Plant> plant;
  parvis::Inputs inputs;
  parvis::RobotOutputs outputs;
  std::multiset<std::string_view> notices;
  double now = 0;
  double gap = 0.002;
  bool echoes = false;

 private:
  std::optional<parvis::Loop> loop_;
};

const Vec kMiddle = Vec::Constant(30);
const std::string kFast = "guard.slow_speed_deg_s=720";
const std::string kShortRange = "robot.joint_limits_deg=[-45,50]";

TEST(Start, ALimpDeltaLiftsItselfWithItsElbowsOut) {
  for (const char* limits : {"[-45,100]", "[-45,110]"}) {
    for (const Vec& start : {Vec(99.8, 99.8, 99.8), Vec(99, 99, 99.9), Vec(99, 99, 100)}) {
      ExampleRobot cell(Motor::kVelocity, 0.001, start,
                        {std::string("robot.joint_limits_deg=") + limits});
      cell.run(0.1);
      EXPECT_EQ(cell.outputs.reason, Reason::kComingIn);
      cell.run(6, [&] { ASSERT_LE(cell.plant->joints().maxCoeff(), start.maxCoeff() * kDegree); });
      EXPECT_LT(cell.error(), 1e-4);
      EXPECT_LT(cell.plant->joints().maxCoeff(), 40 * kDegree);
    }
  }
}

TEST(Start, WithoutAGoalItStaysWhereItHangs) {
  ExampleRobot cell(Motor::kPosition, 0.001, Vec::Constant(99.8), {});
  cell.inputs.goal.reset();
  cell.run(1, [&] { ASSERT_TRUE(cell.outputs.command.velocity.isZero(0)); });
}

TEST(Start, TheToolStaysAsTheLastRunLeftIt) {
  for (const bool on : {false, true}) {
    ExampleRobot cell(Motor::kPosition, 0.001, kMiddle, {});
    cell.inputs.joints[0].tool = on;
    cell.run(0.5, [&] { ASSERT_EQ(cell.outputs.command.tool, on); });
    EXPECT_EQ(cell.notices.count("tool_left_on"), on ? 1 : 0);
  }
}

TEST(Limits, HoldForWhatIsSentWhileAJointIsHeld) {
  ExampleRobot cell(Motor::kPosition, 0.02, kMiddle, {kShortRange, "drive.lag_ms=20"});
  cell.inputs.goal = Vec(0, 0, -0.49);
  const auto within = [&] { ASSERT_LE(cell.outputs.command.position.maxCoeff(), 50 * kDegree); };
  while (cell.plant->joints()[0] < 46 * kDegree) cell.run(0.002, within);
  cell.plant->snagged = 0;
  cell.run(0.3, within);
  cell.plant->snagged.reset();
  cell.run(1, within);
  EXPECT_EQ(cell.outputs.reason, Reason::kJointLimit);
}

TEST(Limits, HoldInRealTimeIfTheTicksAreSlowOrFast) {
  for (const Motor motor : {Motor::kPosition, Motor::kVelocity}) {
    for (const double periods : {0.77, 1.45}) {
      ExampleRobot cell(motor, 0.001, Vec::Constant(-5),
                        {kShortRange, kFast, "guard.resume_s=0", "robot.joint_speed_deg_s=200"});
      cell.gap *= periods;
      cell.inputs.goal = Vec(0, 0, -0.55);
      Vec before = cell.plant->joints();
      double fastest = 0;
      cell.run(1, [&] {
        const Vec& q = cell.plant->joints();
        fastest = std::max(fastest, (q - std::exchange(before, q)).maxCoeff() / cell.gap);
        ASSERT_LE(q.maxCoeff(), 50 * kDegree);
      });
      EXPECT_NEAR(fastest / kDegree, 200, 0.01);
    }
  }
}

TEST(Clock, AStepBackStopsAtOnceAndAJamIsStillCaughtAfterTheClear) {
  ExampleRobot cell(Motor::kPosition, 0.001, kMiddle, {"guard.resume_s=0"});
  cell.inputs.goal = Vec(0, 0, -0.48);
  cell.run(0.05);
  cell.inputs.time -= std::chrono::seconds(5);
  cell.run(0.002);
  EXPECT_EQ(cell.outputs.reason, Reason::kClockJumped);
  cell.run(0.1);
  EXPECT_TRUE(cell.outputs.at_rest);

  cell.inputs.clear = true;
  cell.plant->snagged = 1;
  cell.run(0.3);
  EXPECT_EQ(cell.outputs.reason, Reason::kJointJammed);
}

TEST(Clock, OneThatStandsStillBrakesTheRobot) {
  ExampleRobot cell(Motor::kVelocity, 0.001, kMiddle, {"guard.resume_s=0"});
  cell.inputs.goal = Vec(0, 0, -0.48);
  cell.run(0.05);
  const parvis::Time frozen = cell.inputs.time;
  cell.run(0.03, [&] { cell.inputs.time = frozen; });
  EXPECT_TRUE(cell.outputs.command.velocity.isZero(0));
}

TEST(Lag, AWrongOneIsLearntInTheFirstMoveWhichIsSlow) {
  for (const Motor motor : {Motor::kPosition, Motor::kVelocity}) {
    for (const double lag : {0.024, 0.048, 0.096}) {
      ExampleRobot cell(motor, lag, kMiddle, {kFast, "guard.resume_s=0", "drive.lag_ms=48"});
      cell.inputs.goal = Vec(-0.1, -0.05, -0.3);
      cell.run(0.05);
      EXPECT_EQ(cell.outputs.reason, Reason::kLagUnknown);
      cell.run(0.5);
      EXPECT_NEAR(cell.outputs.lag, lag, 0.002 + 0.05 * lag);

      double fastest = 0;
      cell.shuttle(4, [&] {
        fastest = std::max(fastest, cell.outputs.command.velocity.cwiseAbs().maxCoeff());
      });
      EXPECT_NEAR(fastest, 6, 0.01);
      EXPECT_NE(cell.outputs.guard, parvis::GuardState::kStopped);
      EXPECT_EQ(cell.notices.count("lag_mismatch"), lag == 0.048 ? 0 : 1);
    }
  }
}

TEST(Lag, ASnagDoesNotChangeIt) {
  ExampleRobot cell(Motor::kPosition, 0.03, kMiddle, {"drive.lag_ms=30"});
  for (int i = 0; i < 6; ++i) {
    cell.inputs.goal = Vec(0, 0, i % 2 == 0 ? -0.45 : -0.3);
    cell.run(0.2);
    cell.plant->snagged = i % 3;
    cell.run(0.1);
    cell.plant->snagged.reset();
    cell.run(0.5, [&] { ASSERT_NEAR(cell.outputs.lag, 0.03, 0.004); });
  }
  EXPECT_EQ(cell.notices.count("lag_mismatch"), 0);
}

TEST(Lag, TheStatedOneStandsIfTheDriveOnlyRepeatsItsCommands) {
  ExampleRobot cell(Motor::kPosition, 0.035, kMiddle, {kFast, "drive.lag_ms=35"});
  cell.echoes = true;
  cell.shuttle(4);
  EXPECT_NEAR(cell.outputs.lag, 0.035, 0.001);
  EXPECT_EQ(cell.notices.count("lag_unchecked"), 1);
  EXPECT_NE(cell.outputs.guard, parvis::GuardState::kStopped);
}

TEST(SpringyServo, SettlesWhateverTheCellSaysOfItsLag) {
  for (const char* lag : {"5", "12", "25", "50"}) {
    ExampleRobot cell(Motor::kSpringyPosition, 0.012, kMiddle,
                      {kFast, std::string("drive.lag_ms=") + lag});
    cell.shuttle(6);
    cell.run(1.5);
    cell.run(1, [&] { ASSERT_LT(cell.error(), 1e-4) << lag; });
    // The dead time and 2ζ / ω, less half a tick.
    EXPECT_NEAR(cell.outputs.lag, 0.0246, 0.003) << lag;
  }
}

TEST(SpringyServo, ItsModelTellsWhereTheJointsAre) {
  const auto worst_error = [](std::vector<std::string> keys) {
    keys.push_back(kFast);
    ExampleRobot cell(Motor::kSpringyPosition, 0.012, kMiddle, keys);
    cell.shuttle(2);
    parvis::Delta delta(parvis::DeltaGeometry::symmetric({0.15, 0.05, 0.2, 0.4}));
    Vec q = cell.plant->joints();
    double worst = 0;
    cell.shuttle(2, [&] {
      worst = std::max(worst, (delta.inverse(*cell.outputs.tool).value() - q).norm());
      q = cell.plant->joints();
    });
    return worst;
  };
  const double with_lag_alone = worst_error({"drive.lag_ms=25"});
  const double with_model =
      worst_error({"drive.dead_time_ms=11", "drive.natural_frequency_hz=7", "drive.damping=0.3"});
  EXPECT_LT(with_model, with_lag_alone / 4);
}

TEST(Backlash, TheMotorTakesItUpFromEitherSide) {
  ExampleRobot cell(Motor::kPosition, 0.001, kMiddle, {"drive.backlash_deg=0.4"});
  double arm = cell.plant->joints()[0];
  const auto arrive_from = [&](double z) {
    for (const double goal : {z, -0.38}) {
      cell.inputs.goal = Vec(0, 0, goal);
      cell.run(1.5, [&] {
        const double motor = cell.plant->joints()[0];
        arm = std::clamp(arm, motor - 0.2 * kDegree, motor + 0.2 * kDegree);
      });
    }
    return arm;
  };
  const double from_above = arrive_from(-0.36);
  EXPECT_NEAR(from_above, arrive_from(-0.4), 0.02 * kDegree);
}

TEST(Jerk, MovesOfAnyLengthEndWithoutOvershoot) {
  for (const char* jerk : {"20000", "114600", "1e6"}) {
    for (const double length : {0.0005, 0.002, 0.01, 0.04, 0.1}) {
      ExampleRobot cell(
          Motor::kVelocity, 0.001, kMiddle,
          {kFast, "guard.resume_s=0", std::string("robot.joint_jerk_deg_s3=") + jerk});
      cell.run(1.5);
      cell.inputs.goal = Vec(length, 0, -0.38);
      double furthest = 0;
      cell.run(1, [&] { furthest = std::max(furthest, cell.outputs.tool.value()[0]); });
      EXPECT_LT(furthest, length + 1e-4) << jerk;
      EXPECT_LT(cell.error(), 1e-4) << jerk;
    }
  }
}

TEST(Jerk, AStopStaysNearItsLineAndTakesTheTextbookTime) {
  ExampleRobot cell(Motor::kVelocity, 0.001, Vec::Constant(5),
                    {kFast, "guard.resume_s=0", "robot.joint_speed_deg_s=150",
                     "robot.joint_acceleration_deg_s2=3000", "robot.joint_jerk_deg_s3=100000"});
  cell.inputs.goal = Vec(0.1, 0, -0.48);
  cell.run(0.2);
  const Vec velocity = cell.outputs.command.velocity;
  cell.inputs.stop = true;
  const double start = cell.now;
  while (!cell.outputs.command.velocity.isZero(0)) {
    cell.run(0.001);
    EXPECT_LT(velocity.normalized().cross(Vec(cell.outputs.command.velocity)).norm(), 0.1);
  }
  EXPECT_NEAR(cell.now - start, 150.0 / 3000 + 3000.0 / 100000, 0.003);
}

}  // namespace
}  // namespace trial
