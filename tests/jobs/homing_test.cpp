// The ready firmware's core, homing and parking, and what goes wrong with them.

#include <gmock/gmock.h>

#include "jobs/board_bench.hpp"
#include "support/errors.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;

double still(double /*t*/) { return 0; }
// Down from the switches and to and fro.
double rocking(double t) { return t < 1 ? std::min(t * 4, 1.0) : std::cos(3 * (t - 1)); }

double position_error(BoardBench& bench) {
  bench.drive(0.4, still);
  return (bench.robot->read().position - bench.rig.joints.position).cwiseAbs().maxCoeff();
}

void expect_standing(BoardBench& bench, bool powered = true) {
  bench.robot->hold();
  bench.rig.wait(0.4);
  EXPECT_LT(bench.rig.joints.velocity.cwiseAbs().maxCoeff(), 1e-3);
  EXPECT_EQ(bench.rig.motors.powered(0), powered);
}

TEST(Homing, FindsTheAnglesFromAnywhereAndEndsWithinTheLimits) {
  // Level, hanging limp, and with two arms on their switches.
  for (const Eigen::Vector3d& start :
       {Eigen::Vector3d(20, 30, 40), {100, 99, 102}, {-39, 0, -38.6}}) {
    for (const char* switches : {"normally-open", "normally-closed"}) {
      BoardBench bench(with(kStepperKeys, {std::string("drive.end_switches=") + switches,
                                           std::string("drive.stop_switch=") + switches}));
      bench.rig.place(start * kDeg);
      bench.start();
      EXPECT_LT(position_error(bench), 0.3 * kDeg) << start.transpose();
      EXPECT_TRUE(bench.cell.model().joint_limits->contains(bench.rig.joints.position));
      EXPECT_LT(bench.rig.joints.top_speed, 1.25 * 45 * kDeg);
      EXPECT_GT(bench.rig.joints.lowest, -41 * kDeg) << "no arm is driven through its switch";
    }
  }
}

TEST(Homing, LastsFromOneProcessToTheNextButNotThroughARelease) {
  BoardBench bench(kStepperKeys);
  bench.start();
  bench.drive(1, rocking, true);
  bench.drive(0.3, still, true);
  const Joints stood = bench.rig.joints.position;
  bench.reconnect();
  bench.start();
  EXPECT_TRUE(bench.rig.joints.position.isApprox(stood, 1e-3));
  bench.robot->home(bench.monitor, true);
  EXPECT_TRUE(bench.rig.joints.tool()) << "homing drops no part";

  bench.robot->release();
  bench.reconnect();
  bench.robot->enable();
  bench.rig.wait(0.1);
  const Joints released = bench.rig.joints.position;
  bench.set_point.resize(0);
  bench.drive(1, rocking);
  EXPECT_THAT(bench.robot->fault_text(), HasSubstr("not homed"));
  bench.rig.wait(0.1);
  EXPECT_TRUE(bench.rig.joints.position.isApprox(released, 1e-3));
}

TEST(Homing, NamesABadSwitchOrMotor) {
  for (const auto& [fault, cause] :
       {std::pair{"open=2", "joint 2 turned 144° and its end switch never closed"},
        {"stuck=3", "the end switch of joint 3 is stuck closed"},
        {"reversed=1",
         "joint 1 turned 144° and its end switch never closed. If the arm went away from the "
         "switch, the motor is reversed"},
        {"estop=1@0.5", "the board's emergency stop was pressed"},
        {"reset=1@0.5", "the board has restarted"}}) {
    SCOPED_TRACE(fault);
    BoardBench bench(kStepperKeys, {fault});
    EXPECT_ERROR(DeviceError, bench.start(), cause);
    expect_standing(bench, !std::string_view(fault).starts_with("reset"));
  }
}

TEST(Homing, StopsAtCtrlC) {
  struct Impatient : JobMonitor {
    bool interrupted() const override { return ++asked > 60; }
    mutable int asked = 0;
  } monitor;
  BoardBench bench(kStepperKeys);
  bench.robot->enable();
  EXPECT_ERROR(DeviceError, bench.robot->home(monitor, false), "homing was stopped");
  expect_standing(bench);
  EXPECT_GT(bench.rig.joints.lowest, -10 * kDeg);
}

TEST(ReadyBoard, NamesWhatStoppedItInMidRun) {
  for (const auto& [fault, cause] : {std::pair{"silent=1@7", "its cable is out"},
                                     {"corrupt=0.85@7", "packets arrive corrupted"},
                                     {"estop=1@7", "emergency stop"},
                                     {"stuck=2@7", "joint 2 ran into its end switch"}}) {
    SCOPED_TRACE(fault);
    BoardBench bench(kStepperKeys, {fault});
    bench.start();
    EXPECT_TRUE(bench.drive(9, rocking).fault);
    EXPECT_THAT(bench.robot->fault_text(), HasSubstr(cause));
    expect_standing(bench);
    EXPECT_THAT(bench.robot->diagnose(), testing::Not(HasSubstr("has restarted")));
  }
}

TEST(ReadyBoard, AfterARestartItsPositionIsNotTrusted) {
  BoardBench bench(kStepperKeys, {"reset=1@7"});
  bench.start();
  EXPECT_TRUE(bench.drive(9, rocking).fault);
  EXPECT_THAT(bench.robot->diagnose(), HasSubstr("the board has restarted"));
  bench.rig.place(Joints::Constant(3, 95 * kDeg));  // It has fallen.
  bench.reconnect();
  bench.set_point.resize(0);
  bench.start();
  EXPECT_LT(position_error(bench), 0.3 * kDeg);
}

TEST(ReadyBoard, BrakesOnARampWithinTheGuardsDistanceWhenTheHostDies) {
  constexpr double kSpeed = 5;
  constexpr double kAcceleration = 60;  // The cell's.
  BoardBench bench(kStepperKeys);
  bench.start();
  bench.drive(0.25, [&](double t) { return std::min(kAcceleration * t, kSpeed); });
  bench.rig.host_dead = true;
  bench.rig.wait(0.4);
  const double overrun = bench.rig.joints.position[0] - bench.set_point[0];
  EXPECT_GT(overrun, kSpeed * kSpeed / (2 * 2 * kAcceleration));
  EXPECT_LT(overrun, kSpeed * kSpeed / (2 * kAcceleration));
  expect_standing(bench);

  bench.rig.host_dead = false;
  bench.reconnect();
  EXPECT_ERROR(DeviceError, bench.robot->enable(), "stopped itself");
  bench.robot->clear();
  bench.start();
  bench.set_point.resize(0);
  EXPECT_LT(position_error(bench), 0.3 * kDeg);
  EXPECT_GT(bench.rig.joints.position[0], 0) << "it had no need to home again";
}

TEST(ReadyBoard, SaysWhereTheCellAndTheFirmwareDisagree) {
  BoardBench bench(kStepperKeys);
  for (const auto& [keys, advice] :
       {std::pair{Keys{"drive.type=link"}, "set drive.motors"},
        {kHobbyServoKeys, "firmware is for steppers"},
        {with(kStepperKeys, {"drive.steps_per_turn=51200"}), "joint 1 needs 48892 steps a second"},
        {with(kStepperKeys, {"drive.stop_switch=normally-closed"}), "emergency stop"}}) {
    const Cell cell = real_lab(keys);
    bench.reconnect(&cell);
    EXPECT_ERROR(DeviceError, bench.robot->enable(), advice);
    bench.reconnect();
  }
  EXPECT_FALSE(bench.rig.motors.first_powered());
  bench.robot->clear();
  EXPECT_NO_THROW(bench.start());

  BoardBench own_firmware({"drive.type=link"});
  own_firmware.reconnect(&bench.cell);
  EXPECT_ERROR(DeviceError, own_firmware.robot->enable(),
               "does not have Parvis's Arduino firmware");
}

TEST(Parking, HobbyServosStartFromTheParkedPoseAndReturnToIt) {
  BoardBench bench(kHobbyServoKeys);
  bench.start();
  EXPECT_LT(position_error(bench), 0.1 * kDeg);
  EXPECT_TRUE(bench.rig.joints.position.isConstant(5 * kDeg, 0.02));
  bench.drive(0.8, rocking);
  bench.drive(0.3, still);
  bench.rig.joints.top_speed = 0;
  bench.reconnect();
  bench.start();
  EXPECT_LT(bench.rig.joints.top_speed, 0.01) << "a second run starts where the first has stopped";
  bench.robot->park(bench.monitor);
  EXPECT_LT((bench.rig.joints.position.array() - 5 * kDeg).abs().maxCoeff(), 0.3 * kDeg);
}

TEST(BoardKeys, AreRefusedByName) {
  for (const auto& [keys, cause] :
       {std::pair{Keys{"drive.type=link", "drive.motors=stepper"}, "steps_per_turn"},
        {with(kStepperKeys, {"drive.mode=velocity"}), "positions only"},
        {with(kHobbyServoKeys, {"drive.park_deg=-60"}), "outside robot.joint_limits_deg"},
        {with(kHobbyServoKeys, {"drive.pulse_us=[2000,1000]"}), "shortest pulse"},
        {{"drive.type=odrive", "gripper.type=link"}, "the drive is no link"},
        {{"drive.type=odrive", "gripper.type=servo"}, "no servo bus"},
        {{"drive.type=feetech", "gripper.type=servo", "gripper.id=2"}, "is a joint's"},
        {{"drive.type=link", "gripper.type=link", "gripper.sensor=link"}, "Arduino firmware"},
        {{"drive.type=link", "gripper.type=serial", "gripper.port=/dev/ttyACM0"},
         "is the drive's"}}) {
    const Keys& given = keys;
    EXPECT_ERROR(InputError, real_lab(given), cause);
  }
}

}  // namespace
}  // namespace parvis::test
