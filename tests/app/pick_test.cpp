#include <gmock/gmock.h>

#include <set>

#include "core/files.hpp"
#include "core/table.hpp"
#include "support/program.hpp"

namespace parvis {
namespace {

using test::run_parvis;
using test::TempDir;
using testing::HasSubstr;

std::vector<std::string> pick_with(const std::vector<std::string>& settings) {
  std::vector<std::string> arguments{"run", "delta-pick", "--out", "run"};
  for (const std::string& setting : settings) arguments.insert(arguments.end(), {"--set", setting});
  return arguments;
}

TEST(DeltaPick, SortsItsPartsThroughPixelsAndReplays) {
  const TempDir folder;
  auto arguments = pick_with({"sim.attempts=12", "sim.seed=11"});
  arguments.emplace_back("--json");
  const auto run = run_parvis(arguments, folder);
  ASSERT_EQ(run.status, 0) << run.err;
  const auto summary = run.json();
  EXPECT_EQ(summary["attempts"], 12);
  EXPECT_EQ(summary["successes"], 12);
  EXPECT_EQ(summary["errors"], "true");
  EXPECT_LT(summary["rms_error_mm"], 1.5);

  const Table table = read_table(folder / "run/attempts.csv", {{"object"}, {"error_mm"}});
  ASSERT_EQ(table.rows(), 12);
  EXPECT_EQ(std::set(table.columns[0].begin(), table.columns[0].end()).size(), 12);
  EXPECT_NEAR(std::ranges::max(table.columns[1]), summary["max_error_mm"], 1e-3);
  EXPECT_EQ(run_parvis({"replay", "run", "--json"}, folder).json()["max_command_difference"], 0);
}

TEST(DeltaPick, AllowsForTheSidesOfThickParts) {
  const auto error_with = [](const std::string& side) {
    auto arguments = pick_with({"sim.attempts=4", "sim.part_height_mm=8", "sim.belt_z_mm=-484",
                                "sim.errors.length_mm=0", "sim.errors.joint_zero_deg=0", side});
    arguments.emplace_back("--json");
    return run_parvis(arguments).json()["rms_error_mm"].get<double>();
  };
  EXPECT_LT(error_with("task.part_side_mm=8"), 0.8);
  EXPECT_GT(error_with("task.part_side_mm=0"), 1.2);  // 4 mm lower, at a slant of 0.4
}

TEST(DeltaPick, SaysWhichPartsFailedAndWhy) {
  const TempDir folder;
  const auto run = run_parvis(pick_with({"sim.attempts=4", "sim.speed_mm_s=400",
                                         "sim.remove_every=2", "task.belt.encoder=sim"}),
                              folder);
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.out, HasSubstr("2 of 4 parts placed, as the simulator judges"));
  EXPECT_THAT(run.out, HasSubstr("2 lost"));
  const std::string report = read_text(folder / "run/report.html", 64 << 20);
  EXPECT_THAT(report, HasSubstr("it was taken off the belt on the way"));
  EXPECT_THAT(report, HasSubstr("failed_attempt, at"));
}

TEST(DeltaPick, FailsIfTheCupIsNotGivenItsTime) {
  const auto run =
      run_parvis(pick_with({"sim.attempts=2", "sim.speed_mm_s=400", "task.grip_ms=5"}));
  EXPECT_EQ(run.status, 1);
  EXPECT_THAT(run.err, HasSubstr("the cup did not stay with it for long enough"));
}

TEST(DeltaPick, KeepsWithinALimitOfJerk) {
  const auto run = run_parvis(pick_with({"sim.attempts=4", "robot.joint_jerk_deg_s3=4e6"}));
  EXPECT_THAT(run.out, HasSubstr("4 of 4 parts placed")) << run.err;
}

TEST(DeltaSort, IsCalibratedByTouchAndTurnsPacketsIntoTrays) {
  const TempDir folder;
  const auto calibrated =
      run_parvis({"calibrate", "belt", "delta-sort", "-o", "cell.toml", "--json"}, folder);
  ASSERT_EQ(calibrated.status, 0) << calibrated.err;
  EXPECT_LT(calibrated.json()["error_mm"], 2);
  EXPECT_NEAR(calibrated.json()["focal_px"], 450, 15);

  const auto run =
      run_parvis({"run", "cell.toml", "--out", "run", "--json", "--set", "sim.attempts=6", "--set",
                  "gripper.type=link", "--set", "gripper.sensor=link"},
                 folder);
  ASSERT_EQ(run.status, 0) << run.err;
  const auto summary = run.json();
  EXPECT_EQ(summary["successes"], 6);
  EXPECT_EQ(summary["verified_successes"], 6);
  EXPECT_LT(summary["tray_rms_mm"], 3);
  EXPECT_LT(summary["tray_rms_deg"], 4);
  EXPECT_THAT(test::slurp(folder / "run/cell.toml"), HasSubstr("\nheight_mm = 355"));
  EXPECT_EQ(run_parvis({"replay", "run", "--json"}, folder).json()["max_command_difference"], 0);
}

TEST(DeltaTable, ClearsItsTableAndSeesThatEachPacketIsGone) {
  const auto run = run_parvis({"run", "delta-table", "--json"});
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_EQ(run.json()["successes"], 12);
  EXPECT_GE(run.json()["verified_successes"], 11);
  EXPECT_EQ(run.json()["wrongly_verified"], 0);
}

TEST(DeltaPick, RefusesACellThatCannotWork) {
  for (const auto& [setting, message] : std::vector<std::pair<std::string, std::string>>{
           {"task.bins.red.position_mm=[0,50,-476]", "is over the belt"},
           {"task.bins.red.color=blue", "has the colour of bin red"},
           {"tool.color=green", "has the colour of the tool's mark"},
           {"task.bins.rejects.position_mm=[0,150,-476]", "rejects"},
           {"task.bins.red.position_mm=[0,400,-476]", "is out of reach"},
           {"task.belt.encoder=yes", "a serial port"}}) {
    const auto run = run_parvis(pick_with({setting}));
    EXPECT_EQ(run.status, 2) << setting;
    EXPECT_THAT(run.err, HasSubstr(message));
  }
  const auto servos =
      run_parvis(pick_with({"drive.type=dynamixel", "cameras.belt.source=/dev/video99"}));
  EXPECT_THAT(servos.err, HasSubstr("needs a tool output"));
}

}  // namespace
}  // namespace parvis
