// The controller in torque mode, on MuJoCo's robot.

#include <gmock/gmock.h>

#include "cell/load/read_cell.hpp"
#include "cell/model/cell.hpp"
#include "control/tick/controller.hpp"
#include "jobs/tuning.hpp"
#include "parvis/core/error.hpp"
#include "sim/simulator.hpp"
#include "support/allocations.hpp"
#include "support/errors.hpp"

namespace parvis {
namespace {

Cell torque_cell(const std::vector<std::string>& overrides) {
  return read_cell(Settings::load("delta-torque", overrides));
}

// Asks for whatever the test has put in `request`.
class ScriptedTask final : public Task {
 public:
  explicit ScriptedTask(const Request& request) : request_(request) {}
  void step(const TickContext& /*context*/, std::span<Request> requests,
            Outputs& /*outputs*/) noexcept override {
    requests[0] = request_;
  }

 private:
  const Request& request_;
};

struct TorqueBench {
  explicit TorqueBench(const std::vector<std::string>& overrides = {})
      : cell(torque_cell(overrides)),
        simulator(*cell.rig, 1),
        controller(cell.models(), 0, cell.control.guard, std::make_unique<ScriptedTask>(request)) {
    simulator.drive().enable();
    inputs.joints.push_back({});
  }

  void run(double seconds) {
    for (const Time end = inputs.time + from_seconds(seconds); inputs.time < end;) {
      inputs.time += from_seconds(cell.model().period);
      simulator.advance_to(inputs.time);
      if (!deaf) inputs.joints[0] = simulator.drive().read();
      const std::size_t before = test::allocation_count();
      controller.tick(inputs, outputs);
      allocations += test::allocation_count() - before;
      simulator.drive().write(robot().command);
      worst_error = std::max(worst_error, controller.joints().following_error());
      if (robot().command.torque.size() != 0) {
        peak = std::max(peak, robot().command.torque.cwiseAbs().maxCoeff());
      }
    }
  }
  // To and fro at up to 3 rad/s and 40 rad/s².
  void shake() {
    run(0.05);
    request.velocity = Joints::Zero(3);
    run(0.25);
    for (int tick = 0; tick < 940; ++tick) {
      request.velocity = Eigen::Vector3d(3, -2, 1) * std::sin(13.37e-3 * tick);
      run(1e-3);
    }
  }
  [[nodiscard]] const RobotOutputs& robot() const { return outputs.robots[0]; }
  [[nodiscard]] Eigen::Vector3d tool() const { return simulator.truth().tool; }

  Cell cell;
  Simulator simulator;
  Request request;
  Controller controller;
  Inputs inputs;
  Outputs outputs;
  bool deaf = false;
  std::size_t allocations = 0;
  double worst_error = 0;
  double peak = 0;
};

TEST(TorqueMode, TheFeedForwardDoesNearlyAllTheWorkAndNoTickAllocates) {
  TorqueBench with;
  TorqueBench without({"drive.pid.feedforward=false"});
  with.shake();
  without.shake();
  EXPECT_LT(with.worst_error, 0.4 * kDeg);
  EXPECT_GT(without.worst_error, 10 * with.worst_error);
  EXPECT_EQ(with.allocations, 0);
}

TEST(TorqueMode, TheCurrentLimitHolds) {
  TorqueBench bench({"drive.pid.current_limit_a=0.4", "drive.pid.torque_constant_nm_a=2"});
  bench.shake();
  EXPECT_DOUBLE_EQ(bench.peak, 0.8);
}

TEST(TorqueMode, AForceBearsAPayloadOfThatWeight) {
  TorqueBench bench({"sim.masses.payload_kg=0.3"});
  const double start = bench.tool().z();
  bench.run(1);
  EXPECT_LT(bench.tool().z(), start - 3 * kMm);
  bench.request.velocity = Joints::Zero(3);
  bench.request.force = {0, 0, 0.3 * 9.81};
  bench.run(1);
  EXPECT_NEAR(bench.tool().z(), start, 1 * kMm);
}

TEST(TorqueMode, AForceEndsWhileTheGuardWaitsAndAtTheLimits) {
  TorqueBench waiting;
  const double start = waiting.tool().z();
  waiting.request = {Joints::Zero(3), Reason::kNone, false, {0, 0, -5}};
  waiting.inputs.finish = true;
  waiting.run(0.5);
  EXPECT_NEAR(waiting.tool().z(), start, 1 * kMm);

  // Unchecked, this force presses the joints down by over 3°.
  const double limit = waiting.inputs.joints[0].position.maxCoeff() + 1 * kDeg;
  TorqueBench pressing({"robot.joint_limits_deg=[-45," + std::to_string(limit / kDeg) + "]"});
  pressing.request = waiting.request;
  pressing.run(1);
  EXPECT_LT(pressing.inputs.joints[0].position.maxCoeff(), limit + 0.5 * kDeg);
}

TEST(TorqueMode, AStopAndALossOfReadingsBothEndWithTheDriveHolding) {
  for (const bool deaf : {false, true}) {
    TorqueBench bench;
    bench.request.velocity = Joints::Constant(3, -1);
    bench.run(0.3);
    ASSERT_EQ(bench.robot().command.torque.size(), 3);
    (deaf ? bench.deaf : bench.inputs.stop) = true;
    const Eigen::Vector3d stopped = bench.tool();
    bench.run(0.5);
    EXPECT_EQ(bench.robot().guard, GuardState::kStopped);
    EXPECT_EQ(bench.robot().command.torque.size(), 0);
    const Eigen::Vector3d held = bench.tool();
    EXPECT_LT((held - stopped).norm(), 6 * kMm);

    bench.request = {};
    bench.deaf = bench.inputs.stop = false;
    bench.inputs.clear = true;
    bench.run(1);
    EXPECT_EQ(bench.robot().command.torque.size(), 3);
    EXPECT_LT((bench.tool() - held).norm(), 1 * kMm);
  }
}

TEST(TorqueMode, AClearForgetsWhatTheIntegralBuiltUp) {
  TorqueBench bench({"drive.pid.i_nm_rad_s=30", "sim.masses.payload_kg=0.4"});
  bench.run(2);
  const double loaded = bench.robot().command.torque[0];
  bench.inputs.stop = true;
  bench.run(0.3);
  bench.inputs.stop = false;
  bench.inputs.clear = true;
  bench.run(0.003);
  ASSERT_EQ(bench.robot().command.torque.size(), 3);
  EXPECT_LT(std::abs(bench.robot().command.torque[0]), 0.7 * std::abs(loaded));
}

TEST(TorqueMode, UnstableGainsEndInAStopThatHolds) {
  for (const auto& [p, d] :
       {std::pair("300", "0"), std::pair("150", "0"), std::pair("100", "20")}) {
    TorqueBench bench(
        {std::string("drive.pid.p_nm_rad=") + p, std::string("drive.pid.d_nm_s_rad=") + d});
    bench.shake();
    bench.run(2);
    EXPECT_THAT(bench.robot().reason, testing::AnyOf(Reason::kUnstable, Reason::kJointJammed)) << p;
    const Eigen::Vector3d held = bench.tool();
    bench.run(0.2);
    EXPECT_LT((bench.tool() - held).norm(), 0.1 * kMm) << p;
  }
}

TEST(TorqueMode, IsRefusedWhereItCannotBeSafe) {
  EXPECT_ERROR(InputError, torque_cell({"drive.type=odrive"}), "positions only");
  EXPECT_ERROR(InputError, torque_cell({"drive.type=dynamixel"}), "must go limp");
  EXPECT_ERROR(InputError, torque_cell({"control.rate_hz=100"}), "at least 200");
  EXPECT_ERROR(InputError, torque_cell({"drive.pid.current_limit_a=3"}), "torque_constant_nm_a");
  EXPECT_FALSE(torque_cell({"drive.mode=velocity"}).model().torque);
}

// Without delay, the sensitivity of a PD loop is s² / (s² + 2ζωs + ω²), whose peak is known.
TEST(Tuning, ThePeakSensitivityIsThatOfASecondOrderSystem) {
  const Joints one = Joints::Ones(1);
  const double zeta = 0.3;
  EXPECT_NEAR(peak_sensitivity({100 * one, 0 * one, 20 * zeta * one}, 1, 1e-4),
              1 / (2 * zeta * std::sqrt(1 - zeta * zeta)), 0.01);
}

TEST(Tuning, TheStepTrialShowsTheSagThatPGivesAndKnowsAnUnstableLoop) {
  const Cell cell = torque_cell({"sim.masses.dry_friction_nm=0", "robot.dry_friction_nm=0"});
  const TrialRobot robot{cell.model(), cell.rig->robots[0]};
  const Joints one = Joints::Ones(3);
  const StepResponse damped = try_step(robot, {40 * one, 0 * one, 1.2 * one, 2e-3}, 1);
  EXPECT_TRUE(damped.steady);
  EXPECT_NEAR(damped.sag, 0.5 / 40, 0.1 * kDeg);
  EXPECT_FALSE(try_step(robot, {200 * one, 0 * one, 0.1 * one, 2e-3}, 1).steady);
}

}  // namespace
}  // namespace parvis
