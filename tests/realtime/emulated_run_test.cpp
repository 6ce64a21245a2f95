// The real program, with its real drivers, against `parvis emulate`.

#include <sys/resource.h>

#include "realtime/emulated.hpp"

namespace parvis::test {
namespace {

const Words kDynamixel = set({"drive.type=dynamixel"});
const Words kDynamixelOne = kDynamixel + set({"drive.protocol=1"});
const Words kDynamixelVelocity = kDynamixel + set({"drive.mode=velocity"});
const Words kOdrive = set({"drive.type=odrive"});
const Words kLinkSerial = set({"drive.type=link"});
const Words kLinkUdp = kLinkSerial + set({"drive.mode=velocity"}) + Words{"--udp"};

Words fault(const std::string& text) { return {"--fault", text}; }

struct Case {
  std::string name;
  Words options;
  std::string cause{};
};

void PrintTo(const Case& test_case, std::ostream* out) { *out << test_case.name; }

class Follows : public Emulated, public testing::WithParamInterface<Case> {};

TEST_P(Follows, ACircleWithinThreeMillimetres) {
  emulate(GetParam().options);
  const Finished finished = run("8");
  ASSERT_EQ(finished.status, 0) << finished.err;
  const nlohmann::json seen = verdict();
  EXPECT_LT(seen["rms_error_mm"].get<double>(), 3);
  EXPECT_LT(seen["top_speed_deg_s"].get<double>(), 200) << "it should start slowly, not at 344°/s";
  const nlohmann::json summary = finished.json();
  const nlohmann::json& timing = summary["timing"];
  EXPECT_NEAR(timing["cameras"][0]["frames_per_s"].get<double>(), 1 / 0.048, 3);
  EXPECT_EQ(timing["stages"].back()["stage"], "exposure_to_command");
  EXPECT_GT(timing["stages"].back()["median_ms"].get<double>(), 50);
  expect_readable_run();
}

INSTANTIATE_TEST_SUITE_P(
    , Follows,
    testing::Values(Case{"dynamixel1", kDynamixelOne}, Case{"dynamixel2", kDynamixelVelocity},
                    Case{"odrive", kOdrive}, Case{"link_serial", kLinkSerial},
                    Case{"link_udp_with_bad_packets",
                         kLinkUdp + fault("lose=0.1") + fault("corrupt=0.1") + fault("repeat=0.1") +
                             fault("reorder=0.1")},
                    Case{"camera_that_comes_back", kDynamixel + fault("unplug=left@2.6-2.9")}),
    testing::PrintToStringParamName());

class Stops : public Emulated, public testing::WithParamInterface<Case> {};

TEST_P(Stops, AndSaysWhy) {
  emulate(GetParam().options);
  const Finished finished = run();
  EXPECT_GT(verdict()["top_speed_deg_s"].get<double>(), 10);
  expect_stop(finished, GetParam().cause);
  // Within three periods of the silence; the rest is for the start of the run and a busy machine.
  if (GetParam().name != "joint_jammed") {
    EXPECT_LT(last_free_time(), 3.5);
  }
}

INSTANTIATE_TEST_SUITE_P(
    , Stops,
    testing::Values(
        Case{"camera_frozen", kLinkUdp + fault("freeze=right@3"), "camera right: it is frozen"},
        Case{"camera_unplugged", kOdrive + fault("unplug=left@3"), "camera left: it is unplugged"},
        Case{"servo_silent", kDynamixelVelocity + fault("silent=2@3"),
             "servo 2 (joint 2) is silent"},
        Case{"joint_jammed", kDynamixelOne + fault("jam=1@3"), "jam"},
        Case{"not_a_number", kOdrive + fault("nan=3@3"), "node 2 reports a position that is not"}),
    testing::PrintToStringParamName());

TEST_F(Emulated, AnAlarmIsLatchedUntilClearedAndOnlyReleaseDropsTheTorque) {
  emulate(kDynamixel + fault("alarm=2@3-3.1"));
  expect_stop(run(), "servo 2 has a hardware alarm: overload");
  const Finished again = order("check");
  EXPECT_EQ(again.status, 3);
  EXPECT_THAT(again.out, HasSubstr("parvis clear"));
  EXPECT_EQ(order("clear").status, 0);
  EXPECT_EQ(order("check").status, 0);
  EXPECT_EQ(order("release").status, 0);
  verdict(0);
}

TEST_F(Emulated, NothingMovesWithoutConsentLimitsAndASoundBus) {
  emulate(kDynamixel + fault("latency=16"));
  const Finished unasked = order("run");
  EXPECT_EQ(unasked.status, 2);
  EXPECT_THAT(unasked.err, HasSubstr("--yes"));
  for (const Finished& refused : {order("check"), run()}) {
    EXPECT_EQ(refused.status, 3);
    EXPECT_THAT(refused.out, HasSubstr("USB latency timer"));
  }

  std::string cell = slurp(folder / kCell);
  cell.insert(cell.find("joint_limits_deg"), "# ");
  folder.write(kCell, cell);
  const Finished unlimited = run();
  EXPECT_EQ(unlimited.status, 2);
  EXPECT_THAT(unlimited.err, HasSubstr("joint_limits_deg"));
  EXPECT_TRUE(verdict(0)["stop_time_s"].is_null());
}

TEST_F(Emulated, SigintAndSigtermBrakeAndHold) {
  emulate(kDynamixelVelocity);
  for (const int signal : {SIGINT, SIGTERM}) {
    std::filesystem::remove_all(folder / "run");
    expect_stop(run_until(signal), "stopped");
  }
  verdict();
}

TEST_F(Emulated, AfterSigkillTheRobotStopsAndTheRunCanBeRead) {
  emulate(kLinkUdp + set({"drive.watchdog_ms=100"}));
  EXPECT_EQ(run_until(SIGKILL).status, 128 + SIGKILL);
  EXPECT_THAT(verdict()["stop_time_s"].get<double>(),
              testing::AllOf(testing::Gt(0.05), testing::Lt(0.2)));
  expect_readable_run();
  EXPECT_GT(last_free_time(), 1);
}

TEST_F(Emulated, AFullDiskStopsTheRobot) {
  emulate(kLinkSerial);
  // The program inherits a limit on its files' size, beyond which writes fail as on a full disk.
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small{200'000, usual.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const Finished finished = run();
  setrlimit(RLIMIT_FSIZE, &usual);
  verdict();
  expect_stop(finished, "log.csv");
}

}  // namespace
}  // namespace parvis::test
