// The simulated robots and their drives, and the library's kinematics and dynamics against them.

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "sim/physics.hpp"
#include "sim/rigs.hpp"
#include "support/errors.hpp"

namespace parvis::test {
namespace {

using Eigen::Vector3d;

JointCommand speeds(double a, double b, double c) { return {{}, Vector3d(a, b, c)}; }

TEST(SimRobot, HoldsStillAgainstGravityWithoutCamerasOrCommands) {
  Simulator simulator(lab_rig({}, {}), 1);
  simulator.start_motion(Time{});
  advance(simulator, 3);
  EXPECT_LT((simulator.truth().tool - Vector3d(0, 0, -0.38)).norm(), 0.01 * kMm);
  EXPECT_FALSE(simulator.truth().goal);
  EXPECT_EQ(simulator.motion_duration(), Duration::zero());
  EXPECT_EQ(simulator.drive().read().time, time_at(3));
  EXPECT_LT(simulator.drive().read().effort.maxCoeff(), -0.3) << "the motors lift the arms";
}

TEST(SimRobot, JointsFollowTheIntegralOfTheCommandThroughTheLag) {
  Simulator simulator(lab_rig({"drive.encoder_deg=0"}), 2);
  Drive& drive = simulator.drive();
  const Joints start = drive.read().position;
  const JointCommand command = speeds(1, -0.5, 0.02);
  drive.write(command);
  advance(simulator, 0.1);
  EXPECT_LT((drive.read().position - start).norm(), 1e-4) << "it is not yet enabled";

  drive.enable();
  drive.write(command);
  for (int tick = 1; tick <= 40; ++tick) {
    advance(simulator, 8.5 * kMs);
    const double t = tick * 8.5 * kMs;
    const Joints expected = start + command.velocity * (t - 0.02 * (1 - std::exp(-t / 0.02)));
    EXPECT_LT((drive.read().position - expected).cwiseAbs().maxCoeff(), 0.03 * kDeg) << t;
  }
  drive.hold();
  advance(simulator, 0.5);
  EXPECT_LT((drive.read().position - start - command.velocity * 0.34).norm(), 0.002 * kDeg);
}

RC_GTEST_PROP(SimRobot, EndsAtTheIntegralOfItsCommandsWhateverTheTicksAndLoad,
              (std::uint64_t seed)) {
  Rng rng(seed);
  Rig rig = lab_rig({"drive.encoder_deg=0"}, {});
  rig.robots.front().masses.payload = rng.uniform(0, 1);
  rig.robots.front().motor.lag = rng.uniform(6, 40) * kMs;
  Simulator simulator(rig, seed);
  Drive& drive = simulator.drive();
  drive.enable();
  Joints expected = drive.read().position;
  JointCommand command = speeds(0, 0, 0);
  for (int tick = 0; tick < 200; ++tick) {
    const Duration period = from_seconds(std::pow(10, rng.uniform(-9, -2)));
    for (double& speed : command.velocity) speed += rng.uniform(-60, 60) * to_seconds(period);
    drive.write(command);
    simulator.advance_to(simulator.now() + period);
    expected += command.velocity * to_seconds(period);
  }
  drive.hold();
  advance(simulator, 1);
  RC_ASSERT((drive.read().position - expected).norm() < 0.005 * kDeg);
}

TEST(SimRobot, ServosFollowPositionsInWholeCountsAndNoFasterThanTheirLimit) {
  Simulator simulator(planar_rig(), 3);
  Drive& drive = simulator.drive();
  ASSERT_EQ(drive.mode(), DriveMode::kPosition);
  drive.enable();
  const Joints start = drive.read().position;
  const Vector3d home = Vector3d(83.968, 203.968, -36.032) * kDeg;
  EXPECT_LT((start - home).cwiseAbs().maxCoeff(), 2 * kDeg);
  const double counts = start[0] / (360 * kDeg) * 4096;
  EXPECT_NEAR(counts, std::round(counts), 1e-9);

  drive.write({start + Vector3d(2 * kDeg, 0, 0), {}});
  advance(simulator, 30 * kMs);
  EXPECT_NEAR(drive.read().position[0] - start[0], 2 * kDeg * (1 - std::exp(-1)), 0.15 * kDeg);
  drive.write({start + Vector3d(0, -0.4, 0), {}});
  advance(simulator, 50 * kMs);
  EXPECT_LT(start[1] - drive.read().position[1], 6 * 0.05 + 0.005);
  advance(simulator, 0.4);
  EXPECT_NEAR(drive.read().position[1] - start[1], -0.4, 0.1 * kDeg);
}

TEST(SimRobot, ADeltaWithServosGoesWhereItIsSent) {
  Rig rig = lab_rig();
  rig.robots.front().motor.mode = DriveMode::kPosition;
  Simulator simulator(rig, 1);
  move_to(simulator, {0.1, -0.1, -0.3});
  EXPECT_LT((simulator.truth().tool - Vector3d(0.1, -0.1, -0.3)).norm(), 0.05 * kMm);
}

TEST(SimRobot, HardStopsHoldAgainstFullTorqueAndLetGoAtOnce) {
  Simulator simulator(lab_rig(), 4);
  Drive& drive = simulator.drive();
  drive.enable();
  drive.write(speeds(100, 100, 100));
  advance(simulator, 0.1);
  const double before = drive.read().position[0];
  advance(simulator, 0.05);
  EXPECT_NEAR((drive.read().position[0] - before) / 0.05, 6, 0.1);
  advance(simulator, 2);
  EXPECT_NEAR(drive.read().position[0] / kDeg, 103, 0.1);
  advance(simulator, 0.01);
  EXPECT_NEAR(drive.read().effort[0], 5, 1e-9);
  drive.write(speeds(-1, -1, -1));
  advance(simulator, 0.3);
  EXPECT_LT(drive.read().position[0] / kDeg, 100);
  EXPECT_FALSE(drive.read().fault);
}

TEST(SimRobot, SinksUnderALoadBeyondItsTorque) {
  Simulator simulator(lab_rig({"masses.payload_kg=12"}), 1);
  advance(simulator, 1);
  EXPECT_LT(simulator.truth().tool.z(), -0.45);
}

TEST(SimRobot, ACommandThatIsNoNumberIsAFault) {
  Simulator simulator(lab_rig(), 1);
  simulator.drive().enable();
  simulator.drive().write(speeds(1, std::nan(""), 1));
  advance(simulator, 0.2);
  EXPECT_TRUE(simulator.drive().read().fault);
  EXPECT_THAT(simulator.drive().fault_text(), testing::HasSubstr("finite"));
  EXPECT_NEAR(simulator.truth().tool.z(), -0.38, 0.01 * kMm);
}

TEST(SimRobot, RefusesToStartOutOfReach) {
  Rig rig = lab_rig();
  rig.box.centre.z() = -0.7;
  EXPECT_ERROR(InputError, Simulator(rig, 1), "cannot start at (0, 0, -700) mm");
}

TEST(SimRobot, MuJoCoAgreesWithTheKinematicsOfTheTrueGeometryWhileMoving) {
  for (const Rig& rig : {lab_rig({"drive.encoder_deg=0"}), planar_rig({"drive.encoder_deg=0"})}) {
    Simulator simulator(rig, 5);
    const auto mechanism = make_mechanism(simulator.true_geometry());
    simulator.drive().enable();
    JointCommand command{simulator.drive().read().position, {}};
    for (int tick = 0; tick < 1000; ++tick) {
      const double t = tick * 2 * kMs;
      command.velocity = Vector3d(std::cos(8 * t), std::cos(10 * t), -std::cos(14 * t));
      command.position += 2 * kMs * command.velocity;
      simulator.drive().write(command);
      advance(simulator, 2 * kMs);
      const Pose truth = simulator.truth().tool_pose;
      const Pose solved = mechanism->forward_near(simulator.drive().read().position, truth).value();
      ASSERT_LT(mechanism->position_of(solved - truth).norm(), 0.01 * kMm) << t;
      ASSERT_LT((solved - truth).norm(), 0.03 * kDeg) << t;
    }
  }
}

TEST(SimRobot, HiddenErrorsPutTheToolAFewMillimetresOff) {
  const Rig rig = lab_rig();
  const auto nominal = make_mechanism(rig.robots.front().nominal);
  Rng rng(1);
  double sum = 0;
  constexpr int kRobots = 2000;
  for (int i = 0; i < kRobots; ++i) {
    const Vector3d p_BT = rig.box.at({rng.uniform(-1, 1), rng.uniform(-1, 1), rng.uniform(-1, 1)});
    const auto real =
        make_mechanism(build_robot(rig.robots.front(), "", rig.box.centre, rng.fork(i)).geometry);
    sum += (real->forward(nominal->inverse(p_BT).value()).value() - p_BT).norm();
  }
  EXPECT_NEAR(sum / kRobots / kMm, 2.8, 0.3);
}

// Drives MuJoCo's robot along a fast path with torques of its own, found by feedback alone, and
// returns how far at most the library's inverse dynamics is from them, as a share of their peak.
double torque_mismatch(SimRobot robot, const Pose& centre, const Pose& amplitude) {
  robot.masses.payload = 0.5;
  robot.length_error = robot.azimuth_error = robot.zero_error = 0;
  const auto mechanism = make_mechanism(robot.nominal);
  const std::vector models{build_robot(robot, "", mechanism->position_of(centre), Rng(1))};
  Physics physics(models);
  mjData& data = physics.data();
  const Dynamics dynamics(robot.nominal, robot.masses);

  constexpr double kStep = 2e-5;
  constexpr double kBandwidth = 6000;
  const Eigen::Array3d rate(12, 9, 15);
  double peak = 0;
  double worst = 0;
  for (int step = 0; step < 35000; ++step) {
    const Eigen::Array3d angle = rate * step * kStep;
    const JointEffort wanted =
        dynamics
            .inverse(centre + (amplitude.array() * (1 - angle.cos())).matrix(),
                     amplitude.array() * rate * angle.sin(),
                     amplitude.array() * rate * rate * angle.cos())
            .value();
    for (int i = 0; i < 3; ++i) {
      const SimBody::Motor& motor = models.front().motors[i];
      const int index = physics.velocity_index(motor.joint);
      const double torque =
          motor.min_inertia * kBandwidth *
          (kBandwidth / 8 * (wanted.position[i] - data.qpos[physics.position_index(motor.joint)]) +
           wanted.velocity[i] - data.qvel[index]);
      data.qfrc_applied[index] = torque;
      // Not while the start's jolt dies away, nor as dry friction flips.
      if (step * kStep < 0.05 || wanted.velocity.cwiseAbs().minCoeff() < 0.2) continue;
      peak = std::max(peak, std::abs(torque));
      worst = std::max(worst, std::abs(torque - wanted.torque[i]));
    }
    physics.step(kStep);
  }
  EXPECT_GT(peak, 0.9);
  testing::Test::RecordProperty("peak_nm", std::to_string(peak));
  testing::Test::RecordProperty("mismatch", std::to_string(worst / peak));
  return worst / peak;
}

TEST(InverseDynamics, IsWithinOnePercentOfMuJoCoForADeltaWithPayload) {
  EXPECT_LT(torque_mismatch(lab_rig().robots.front(), Vector3d(-0.1, -0.1, -0.33),
                            Vector3d(0.1, 0.1, -0.05)),
            0.01);
}

TEST(InverseDynamics, IsWithinOnePercentOfMuJoCoForA3RrrWithPayload) {
  EXPECT_LT(torque_mismatch(planar_rig().robots.front(), Vector3d(-0.05, -0.05, 0),
                            Vector3d(0.05, 0.05, 0.1)),
            0.01);
}

}  // namespace
}  // namespace parvis::test
