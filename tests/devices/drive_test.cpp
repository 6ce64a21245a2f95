#include <gmock/gmock.h>

#include "devices/drives/dynamixel_protocol.hpp"
#include "drive_trials.hpp"
#include "support/errors.hpp"

namespace parvis {
namespace {

using test::DriveRig;
using test::options_for;
using test::problems_of;
using test::swing;
using test::Swing;
using test::text_of;
using testing::HasSubstr;
using testing::Not;

class EveryDrive : public testing::TestWithParam<const char*> {
 protected:
  void start(const std::vector<std::string>& faults = {}, std::uint32_t seed = 1) {
    drive.reset();
    rig = std::make_unique<DriveRig>(options, faults, seed);
    drive = rig->connect();
    drive->enable();
  }
  double speed() const { return rig->joints.velocity.cwiseAbs().maxCoeff(); }
  // Half an AX-12's count is this much more than half of the others'.
  double coarseness() const { return options.ax_series ? 0.1 * kDeg : 0; }
  bool powered() const { return rig->motors.powered(0) && rig->motors.powered(2); }

  DriveOptions options = options_for(GetParam());
  std::unique_ptr<DriveRig> rig;
  std::unique_ptr<HardwareDrive> drive;
};

INSTANTIATE_TEST_SUITE_P(, EveryDrive,
                         testing::Values("dynamixel1", "dynamixel1_ax", "feetech", "dynamixel2",
                                         "dynamixel2_velocity", "odrive", "link_serial", "link_udp",
                                         "link_udp_velocity"),
                         [](const auto& kind) { return std::string(kind.param); });

TEST_P(EveryDrive, InspectingMovesNothingAndFindsTheJoints) {
  DriveRig fresh(options, {});
  const Findings findings = fresh.connect()->inspect();
  EXPECT_EQ(problems_in(findings), "");
  EXPECT_THAT(text_of(findings),
              testing::ContainsRegex("joint 3 stands at 40.0° .its motor at (200.0|199.9)°"));
  EXPECT_THAT(text_of(findings), Not(HasSubstr("late")));
  EXPECT_FALSE(fresh.motors.first_powered());
}

TEST_P(EveryDrive, StartsWithoutAJumpFollowsAndHoldsUntilReleased) {
  const Joints rest = test::LaggingJoints(options.mode).position;
  start();
  rig->wait(0.3);
  EXPECT_LT((rig->joints.position - rest).cwiseAbs().maxCoeff(), 0.05 * kDeg + coarseness());

  const Swing result = swing(*rig, *drive, 1);
  EXPECT_EQ(drive->fault_text(), "");
  EXPECT_LT(result.worst_error, 0.7 * kDeg);
  EXPECT_LT(result.worst_age, 1.5 * to_seconds(options.period));
  ASSERT_EQ(result.last.effort.size(), 3);
  EXPECT_LT((result.last.effort.array() - 1).abs().maxCoeff(), 0.02);

  drive.reset();
  rig->wait(1);
  EXPECT_LT(speed(), 1e-6);
  EXPECT_TRUE(powered());
  drive = rig->connect();
  drive->enable();  // An orderly end latches nothing.
  EXPECT_EQ(rig->motors.drops(), 0) << "a second run must not let go of the arms";
  drive->release();
  EXPECT_FALSE(rig->motors.powered(0) || rig->motors.powered(1) || rig->motors.powered(2));
}

TEST_P(EveryDrive, ATickAllocatesNothing) {
  start({"alarm=2@0.9"});
  const std::size_t before = test::allocation_count() - rig->own_allocations;
  const bool faulted = swing(*rig, *drive, 2).last.fault;
  drive->hold();
  EXPECT_EQ(test::allocation_count() - rig->own_allocations, before);
  EXPECT_TRUE(faulted);
}

TEST_P(EveryDrive, RidesOutATenthOfItsPacketsGoingWrong) {
  for (const char* fault : {"lose=0.1", "corrupt=0.1", "repeat=0.1", "reorder=0.1", "split=0.5"}) {
    for (std::uint32_t seed = 1; seed <= 4; ++seed) {
      SCOPED_TRACE(std::string(fault) + " seed " + std::to_string(seed));
      ASSERT_NO_THROW(start({fault}, seed));
      const Swing result = swing(*rig, *drive, 1.5);
      EXPECT_EQ(drive->fault_text(), "");
      EXPECT_LT(result.worst_error, 1.5 * kDeg);
      // CAN frames carry nothing to date them by.
      if (options.type->name != "odrive") {
        EXPECT_LT(result.worst_misdated, 4 * kMs + coarseness() / 0.5);
      }
      drive->hold();
      rig->wait(0.3);
      EXPECT_LT(speed(), 1e-3);
    }
  }
}

TEST_P(EveryDrive, StopsWithinAFifthOfASecondIfTheHostDies) {
  start();
  swing(*rig, *drive, 0.5);
  EXPECT_GT(speed(), 0.3);
  rig->host_dead = true;
  rig->wait(0.2);
  EXPECT_LT(speed(), 0.01);
  EXPECT_TRUE(powered());
  drive.reset();

  rig->host_dead = false;
  drive = rig->connect();
  if (options.type->name == "link" || options.mode == DriveMode::kVelocity) {
    EXPECT_ERROR(DeviceError, drive->enable(), "stopped itself");
    const Joints stood = rig->joints.position;
    drive->clear();
    rig->wait(0.2);
    EXPECT_LT((rig->joints.position - stood).cwiseAbs().maxCoeff(), 0.1 * kDeg + coarseness());
  }
  drive->enable();
  EXPECT_LT(swing(*rig, *drive, 0.4).worst_error, 0.7 * kDeg);
}

TEST_P(EveryDrive, AHostMayPauseWhileTheRobotRests) {
  start();
  drive->write({drive->read().position, Joints::Zero(3)});
  rig->wait(1);
  EXPECT_FALSE(drive->read().fault);
  EXPECT_LT(swing(*rig, *drive, 0.4).worst_error, 0.7 * kDeg);
}

TEST_P(EveryDrive, NamesASilentMotorAndKeepsItsLastReadingsAge) {
  start({"silent=2@0.8"});
  const Swing result = swing(*rig, *drive, 2);
  EXPECT_THAT(drive->fault_text(),
              HasSubstr(options.type->name == "link" ? "is silent" : "2 (joint 2) is silent"));
  EXPECT_NEAR(to_seconds(result.last.time - *rig->motors.first_powered()), 0.8, 0.02);
  EXPECT_LT(to_seconds(rig->now - result.last.time), 0.17);
  EXPECT_GT(result.last.position.minCoeff(), 20 * kDeg);
  drive->hold();
  rig->wait(0.3);
  EXPECT_LT(speed(), 1e-3);
}

TEST_P(EveryDrive, AnAlarmStaysLatchedUntilCleared) {
  start({"alarm=2@0.8-0.81"});
  swing(*rig, *drive, 2);
  EXPECT_THAT(drive->fault_text(), HasSubstr("hardware alarm"));
  drive.reset();
  rig->wait(1);
  drive = rig->connect();
  EXPECT_ERROR(DeviceError, drive->enable(), "parvis clear");
  const Joints stood = rig->joints.position;
  drive->clear();
  drive->enable();
  rig->wait(0.2);
  EXPECT_LT((rig->joints.position - stood).cwiseAbs().maxCoeff(), 0.1 * kDeg + coarseness());
  EXPECT_LT(swing(*rig, *drive, 0.4).worst_error, 0.7 * kDeg);
}

TEST_P(EveryDrive, NothingThatIsNotANumberPasses) {
  start({"nan=1@0.8"});
  if (!options.type->can_suffer(options, FaultKind::kNan)) {  // Its readings are integers.
    swing(*rig, *drive, 0.3);
    drive->write({Joints::Constant(3, std::nan("")), Joints::Zero(3)});
  }
  EXPECT_TRUE(swing(*rig, *drive, 2).last.position.allFinite());
  EXPECT_THAT(drive->fault_text(), HasSubstr("NaN"));
  EXPECT_TRUE(rig->joints.position.allFinite());
}

TEST_P(EveryDrive, RefusesAJointOutsideItsLimits) {
  options.motors[1].max = 25 * kDeg;
  EXPECT_ERROR(DeviceError, start(), "outside its limits of -45° to 25°");
  EXPECT_FALSE(rig->motors.first_powered());
}

TEST_P(EveryDrive, RefusesABusThatIsTooSlowOrTooLate) {
  if (options.baud == 0) return SUCCEED();
  EXPECT_ERROR(DeviceError, start({"latency=16"}), "/ttyUSB7/latency_timer");
  options.baud = 57'600;
  options.watchdog = from_seconds(0.2);
  EXPECT_ERROR(DeviceError, start(), "the bus is too slow");
  options.period = from_seconds(1 / default_rate_hz(options));
  EXPECT_NO_THROW(start());
}

TEST(Dynamixel, LateLostAndSplitRepliesKeepTheirTrueAge) {
  for (const char* kind : {"dynamixel1", "dynamixel2"}) {
    for (const char* latency : {"latency=16", "latency=16@0.5"}) {
      DriveOptions options = options_for(kind);
      if (latency == std::string("latency=16")) options.period = from_seconds(0.02);
      DriveRig rig(options, {latency, "lose=0.02", "split=0.1"});
      const auto drive = rig.connect();
      if (options.period > from_seconds(0.01)) {
        EXPECT_THAT(text_of(drive->inspect()), HasSubstr("USB latency timer"));
      }
      drive->enable();
      const Swing result = swing(rig, *drive, 1.8);
      EXPECT_EQ(drive->fault_text(), "");
      EXPECT_GT(result.worst_age, 16 * kMs);
      EXPECT_LT(result.worst_misdated, 8 * kMs) << kind << latency;
    }
  }
}

TEST(Dynamixel, RecoversFromAnAdapterThatStallsAndThenBursts) {
  for (int stall_ms = 10; stall_ms <= 80; stall_ms += 5) {
    DriveRig rig(options_for("dynamixel2"), {"latency=" + std::to_string(stall_ms) + "@0.6-0.606"});
    const auto drive = rig.connect();
    drive->enable();
    const Swing result = swing(rig, *drive, 1.2);
    EXPECT_EQ(drive->fault_text(), "") << stall_ms;
    EXPECT_LT(result.worst_misdated, 5 * kMs) << stall_ms;
  }
}

TEST(Dynamixel, AnMx64NeverGetsTheSpeedThatMeansFullSpeed) {
  using namespace dynamixel;
  DriveRig rig(options_for("dynamixel1"), {});
  const auto drive = rig.connect();
  drive->enable();
  for (const double speed : {0.0, 0.005}) {
    drive->write({drive->read().position, Joints::Constant(3, speed)});
  }
  drive->hold();

  Reader reader(Protocol::kOne);
  std::vector<std::uint32_t> speeds;
  for (const std::uint8_t byte : rig.sent) {
    const auto packet = reader.take(byte);
    if (!packet || packet->instruction != kSyncWrite) continue;
    const std::size_t address = packet->parameters[0];
    const std::size_t size = packet->parameters[1];
    if (address > 32 || address + size <= 32) continue;
    for (std::size_t at = 3; at < packet->parameters.size(); at += size + 1) {
      speeds.push_back(get(packet->parameters, at + 32 - address, 2));
    }
  }
  EXPECT_GE(speeds.size(), 12U);
  EXPECT_THAT(speeds, testing::Each(testing::Gt(0U)));
}

TEST(Dynamixel, SaysWhereTheServosReallyAre) {
  const DriveOptions real = options_for("dynamixel2");
  DriveRig rig(real, {});
  DriveOptions cell = real;
  cell.baud = 57'600;
  cell.protocol = 1;
  EXPECT_THAT(problems_of(rig, cell), HasSubstr("drive.baud = 1000000 and drive.protocol = 2"));
  cell = real;
  cell.motors[2].id = 9;
  EXPECT_THAT(problems_of(rig, cell), HasSubstr("servo 9 on /dev/ttyUSB7: but ID 3 answers"));
}

TEST(Dynamixel, NeverDropsTheArmToChangeItsMode) {
  DriveRig rig(options_for("dynamixel2"), {});
  rig.connect()->enable();
  EXPECT_THAT(problems_of(rig, options_for("dynamixel2_velocity")), HasSubstr("parvis release"));
  EXPECT_TRUE(rig.motors.powered(0));
}

TEST(Dynamixel, TravelBeyondOneTurnNeedsProtocolTwo) {
  DriveOptions options = options_for("dynamixel2");
  options.motors[0].ratio = 8;
  DriveRig rig(options, {});
  const auto drive = rig.connect();
  drive->enable();
  EXPECT_LT(swing(rig, *drive, 1).worst_error, 0.7 * kDeg);
  EXPECT_GT(rig.motors.angle(0), 500 * kDeg);

  options.protocol = 1;
  DriveRig old(options, {});
  EXPECT_THAT(problems_of(old, options), HasSubstr("servo 1 must turn from -180° to 980°"));
}

TEST(Dynamixel, AHostThatStallsFindsTheWatchdogTripped) {
  DriveRig rig(options_for("dynamixel2_velocity"), {});
  const auto drive = rig.connect();
  drive->enable();
  swing(rig, *drive, 0.2);
  rig.wait(0.3);
  EXPECT_TRUE(drive->read().fault);
  EXPECT_THAT(drive->fault_text(), HasSubstr("watchdog"));
}

TEST(Odrive, WarnsOfItsWatchdogAndNamesAMissingNode) {
  DriveOptions cell = options_for("odrive");
  DriveRig rig(cell, {});
  EXPECT_THAT(text_of(rig.connect()->inspect()), HasSubstr("limp"));
  cell.motors[0].id = 7;
  EXPECT_THAT(problems_of(rig, cell), HasSubstr("node 7 on /dev/ttyUSB7: but node 1 is there"));
  cell.bitrate = 500'000;
  rig.wait(0.01);
  auto port = rig.plug_in();
  while (!port->receive({}).empty()) continue;
  EXPECT_THAT(problems_of(rig, cell), HasSubstr("bit rate"));
}

TEST(Link, ResendsWithinTheTickAndChecksTheJointCount) {
  DriveOptions cell = options_for("link_udp");
  cell.period = from_seconds(0.02);
  DriveRig rig(cell, {"lose=0.1"});
  {
    const auto drive = rig.connect();
    drive->enable();
    EXPECT_LT(swing(rig, *drive, 2).worst_age, 0.02);
  }
  cell.motors.pop_back();
  EXPECT_THAT(problems_of(rig, cell), HasSubstr("has 3 joints, the robot 2"));
}

TEST(LinkTool, FollowsTheCommandAndOutlastsAStopButNotARelease) {
  DriveRig rig(options_for("link"), {});
  const auto drive = rig.connect();
  drive->enable();
  const auto switch_to = [&](bool on) {
    drive->write({.position = rig.joints.position, .velocity = Joints::Zero(3), .tool = on});
    rig.wait(0.005);
    return rig.joints.tool();
  };
  EXPECT_TRUE(switch_to(true));
  EXPECT_FALSE(switch_to(false));
  EXPECT_TRUE(switch_to(true));
  drive->hold();
  rig.wait(0.5);
  EXPECT_TRUE(rig.joints.tool());
  drive->release();
  rig.wait(0.005);
  EXPECT_FALSE(rig.joints.tool());
}

}  // namespace
}  // namespace parvis
