// Steppers, hobby servos and grippers: the real program against `parvis emulate`.

#include "realtime/emulated.hpp"

namespace parvis::test {
namespace {

TEST_F(Emulated, AStepperRobotHomesOnceAndNamesARestartOfItsBoard) {
  emulate(set({"drive.motors=stepper", "drive.steps_per_turn=9600", "drive.home_deg=-38.5",
               "drive.homing_speed_deg_s=45"}) +
          Words{"--fault", "reset=1@13"});
  EXPECT_THAT(order("check").out, HasSubstr("not homed"));
  const Finished jogged = run_parvis({"jog", kCell, "--yes", "--json", "--to", "0,0,-300"}, folder);
  ASSERT_EQ(jogged.status, 0) << jogged.err;
  EXPECT_NEAR(jogged.json()["z_mm"].get<double>(), -300, 1);
  EXPECT_THAT(order("check").out, testing::Not(HasSubstr("not homed")));
  expect_stop(run(), "the board has restarted");
  EXPECT_THAT(order("check").out, HasSubstr("not homed"));
  verdict(0);
}

TEST_F(Emulated, AReversedJointIsNamedBeforeTheViewGrid) {
  emulate({});
  const Finished finished = run_parvis(Words{"calibrate", "views", kCell, "--yes", "-o", "v.json"} +
                                           set({"drive.direction=[1,-1,1]"}),
                                       folder);
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err,
              HasSubstr("saw joint 2 turn the wrong way; set drive.direction = [1, 1, 1]"));
  EXPECT_EQ(verdict()["limit_crossed"], false);
}

TEST_F(Emulated, HobbyServosAreParkedAfterARun) {
  emulate(set({"drive.motors=hobby-servo", "drive.zero_deg=60", "drive.park_deg=10"}));
  const Finished finished = run("3");
  ASSERT_EQ(finished.status, 0) << finished.err;
  EXPECT_THAT(order("check").out, testing::ContainsRegex("joint 2 stands at (9.[89]|10.[012])°"));
  EXPECT_GT(verdict()["top_speed_deg_s"].get<double>(), 10);
}

TEST_F(Emulated, DynamixelsPickWithAGripperOfItsOwn) {
  emulate_cell("delta-pick",
               set({"drive.type=dynamixel", "gripper.type=serial", "robot.joint_speed_deg_s=270",
                    "robot.joint_acceleration_deg_s2=3000", "sim.drive.lag_ms=20", "sim.attempts=3",
                    "sim.speed_mm_s=50", "sim.arrival_s=[3,3.5]", "sim.camera.frames_per_s=30",
                    "calibration.grid_mm=[50,100,80]", "task.grip_ms=120", "task.release_ms=120"}));
  const Finished finished = run("22");
  EXPECT_EQ(finished.status, 0) << finished.err;
  const nlohmann::json seen = verdict();
  EXPECT_EQ(seen["parts"], 3);
  EXPECT_EQ(seen["parts_placed"], 3);
}

TEST_F(Emulated, StepperRobotWithAWristSortsPacketsByItsBoardsEncoderAndSensor) {
  emulate_cell("delta-sort", set({"sim.attempts=4", "gripper.type=link", "gripper.sensor=link",
                                  "task.belt.encoder=drive", "task.belt.counts_per_mm=20"}));
  const Finished finished = run("22");
  ASSERT_EQ(finished.status, 0) << finished.err;
  EXPECT_EQ(finished.json()["verified_successes"], 4);
  expect_readable_run();
  const nlohmann::json seen = verdict(4);
  EXPECT_EQ(seen["parts_placed"], 4);
  EXPECT_LT(seen["tray_max_mm"], 5);
  EXPECT_LT(seen["tray_max_deg"], 6);
}

}  // namespace
}  // namespace parvis::test
