#include <gmock/gmock.h>

#include "support/program.hpp"

namespace parvis {
namespace {

using test::run_parvis;
using testing::HasSubstr;

TEST(Tune, HalvesTheItaeAndItsCellFollowsBothPathsAndReplays) {
  const test::TempDir folder;
  const auto tuned = run_parvis({"tune", "delta-torque", "-o", "tuned.toml", "--json"}, folder);
  ASSERT_EQ(tuned.status, 0) << tuned.err << tuned.out;
  const auto robot = tuned.json()["robots"][0];
  EXPECT_LT(robot["after"]["itae_deg_s2"], robot["before"]["itae_deg_s2"].get<double>() / 2);
  EXPECT_LE(robot["after"]["overshoot_percent"], 10);
  EXPECT_LE(robot["after"]["current_percent"], 90);
  EXPECT_THAT(test::slurp(folder / "tuned.html"), HasSubstr("30% heavier"));
  EXPECT_THAT(test::slurp(folder / "tuned.toml"), HasSubstr("# from the centre to a motor's axis"));

  for (const std::string path : {"circle", "helix"}) {
    const auto run = run_parvis(
        {"run", "tuned.toml", "--set", "task.path=" + path, "--out", path, "--json"}, folder);
    ASSERT_EQ(run.status, 0) << run.err;
    EXPECT_LT(run.json()["measured_rms_error_mm"], 1);
  }
  const auto replay = run_parvis({"replay", "helix", "--json"}, folder);
  EXPECT_EQ(replay.json()["max_command_difference"], 0);
}

TEST(Tune, RejectsLimitsThatNoGainsMeetAndExplainsBadUse) {
  const test::TempDir folder;
  // Merely to bear the robot's weight takes more.
  const auto tight = run_parvis({"tune", "delta-torque", "-o", "a.toml", "--current", "2"}, folder);
  EXPECT_EQ(tight.status, 1);
  EXPECT_THAT(tight.out, HasSubstr("no gains settle"));
  EXPECT_FALSE(std::filesystem::exists(folder / "a.toml"));

  const auto no_torque = run_parvis({"tune", "delta-lab", "-o", "b.toml"}, folder);
  EXPECT_EQ(no_torque.status, 2);
  EXPECT_THAT(no_torque.err, HasSubstr("drive.mode = \"torque\""));
  EXPECT_THAT(run_parvis({"tune", "delta-torque", "-o", "b.toml", "--criterion", "itea"}).err,
              HasSubstr("itae"));
}

TEST(Tune, WithoutItAFollowingCellWorksInTorqueMode) {
  const auto run = run_parvis({"run", "delta-lab", "--set", "drive.mode=torque", "--set",
                               "calibration.grid_mm=[125,125,112.5]", "--json"});
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_LT(run.json()["rms_error_mm"], 1.5);
}

}  // namespace
}  // namespace parvis
