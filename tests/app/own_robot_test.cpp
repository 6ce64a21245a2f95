// `init` for other dimensions, and what `check` says of a cell that cannot work.
#include <gmock/gmock.h>

#include "support/program.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;
using OwnWords = std::vector<std::string>;

OwnWords with_keys(OwnWords words, const OwnWords& keys) {
  for (const std::string& key : keys) words.insert(words.end(), {"--set", key});
  return words;
}

OwnWords delta_of(const char* base, const char* platform, const char* upper, const char* forearm) {
  return {std::string("robot.base_radius_mm=") + base,
          std::string("robot.platform_radius_mm=") + platform,
          std::string("robot.upper_arm_mm=") + upper, std::string("robot.forearm_mm=") + forearm};
}

const OwnWords kThirdDelta = delta_of("45", "20", "50", "110");
const OwnWords kDoubleDelta = delta_of("300", "100", "400", "800");
const OwnWords kDeltaD{"robot.base_side_mm=259.04", "robot.platform_side_mm=120",
                       "robot.upper_arm_mm=130", "robot.forearm_mm=315"};

nlohmann::json init_and_run(const char* preset, const OwnWords& robot,
                            const OwnWords& for_the_run = {}) {
  const TempDir folder;
  EXPECT_EQ(run_parvis(with_keys({"init", preset, "my.toml"}, robot), folder).err, "");
  const Finished run = run_parvis(with_keys({"run", "my.toml", "--json"}, for_the_run), folder);
  EXPECT_EQ(run.status, 0) << run.err;
  return run.json();
}

TEST(OwnRobot, InitFitsACellThatFollows) {
  EXPECT_LT(init_and_run("delta-lab", kThirdDelta)["rms_error_mm"], 1);
  EXPECT_LT(init_and_run("delta-lab", kDoubleDelta)["rms_error_mm"], 2);
  EXPECT_LT(init_and_run("rrr-lab",
                         {"robot.base_mm=[[-130,-75],[130,-75],[0,150]]",
                          "robot.platform_mm=[[-26,-15],[26,-15],[0,30]]", "robot.proximal_mm=110",
                          "robot.distal_mm=95"},
                         {"sim.laps=1"})["rms_error_mm"],
            2);
}

TEST(OwnRobot, InitFitsACellThatPicks) {
  for (const OwnWords& robot : {kThirdDelta, kDoubleDelta}) {
    EXPECT_EQ(init_and_run("delta-pick", robot, {"sim.attempts=4"})["successes"], 4);
  }
}

TEST(OwnRobot, InitFitsACellThatIsCalibratedByTouch) {
  const OwnWords large{"robot.base_radius_mm=187", "robot.platform_radius_mm=62",
                       "robot.upper_arm_mm=255", "robot.forearm_mm=521"};
  EXPECT_EQ(init_and_run("delta-sort", large, {"sim.attempts=2"})["successes"], 2);
}

TEST(OwnRobot, PickingNeedsOnlyItsOwnKeys) {
  const TempDir folder;
  folder.write("my.toml", R"([robot]
type = "delta"
base_side_mm = 259.04
platform_side_mm = 120
upper_arm_mm = 130
forearm_mm = 315
[cameras.belt]
source = "sim"
[target]
diameter_mm = 24
z_mm = -380
[tool]
offset_mm = [-55, 0, -35]
[task]
type = "pick"
cup_mm = [0, 0, -40]
[task.belt]
width_mm = 70
[task.bins.red]
position_mm = [0, 70, -380]
)");
  const Finished run = run_parvis({"run", "my.toml", "--json", "--set", "sim.attempts=3"}, folder);
  EXPECT_EQ(run.json()["successes"], 3) << run.err;
  const Finished far =
      run_parvis({"check", "my.toml", "--set", "task.bins.red.position_mm=[0,400,-380]"}, folder);
  EXPECT_EQ(far.status, 2);
  EXPECT_THAT(far.err, HasSubstr("task.bins.red.position_mm: is out of reach"));
}

TEST(OwnRobot, InitKeepsCommentsAndWhatItIsGiven) {
  const TempDir folder;
  OwnWords keys = kDeltaD;
  keys.emplace_back("task.belt.width_mm=111");
  ASSERT_EQ(run_parvis(with_keys({"init", "delta-pick", "my.toml"}, keys), folder).status, 0);
  EXPECT_THAT(slurp(folder / "my.toml"),
              testing::AllOf(HasSubstr("width_mm = 111\n"), HasSubstr("# 0 is level")));
  EXPECT_EQ(
      run_parvis({"init", "delta-lab", "bad.toml", "--set", "robot.forarm_mm=300"}, folder).status,
      2);
  EXPECT_FALSE(std::filesystem::exists(folder / "bad.toml"));
}

TEST(OwnRobot, CheckGivesAWorkBoxThatFits) {
  for (OwnWords keys : {kThirdDelta, kDeltaD}) {
    const Finished refused = run_parvis(with_keys({"check", "delta-lab"}, keys));
    ASSERT_EQ(refused.status, 2);
    for (const std::string key : {"work_center_mm", "work_size_mm"}) {
      const std::size_t at = refused.err.find(key + " = ");
      ASSERT_NE(at, std::string::npos) << refused.err;
      keys.push_back("robot." + refused.err.substr(at, refused.err.find(']', at) + 1 - at));
    }
    EXPECT_EQ(run_parvis(with_keys({"check", "delta-lab"}, keys)).status, 0);
  }
}

TEST(OwnRobot, SlipsAreNamedAtOnce) {
  for (const auto& [keys, words] :
       {std::pair<OwnWords, const char*>{{"robot.upper_arm_mm=400", "robot.forearm_mm=200"},
                                         "upper_arm_mm.*swapped"},
        {{"robot.joint_limits_deg=[-0.785,1.745]"}, "joint_limits_deg.*radians.*-45, 100"}}) {
    const Finished refused = run_parvis(with_keys({"run", "delta-lab"}, keys));
    EXPECT_EQ(refused.status, 2);
    EXPECT_THAT(refused.err, testing::ContainsRegex(words));
  }
  EXPECT_THAT(run_parvis({"check", "delta-lab", "--set", "robot.joint_speed_deg_s=6"}).out,
              testing::ContainsRegex("warning +robot.joint_speed_deg_s.*radians.*344"));
}

TEST(OwnRobot, CheckSaysWhatItSeesAndKeepsAPicture) {
  const TempDir folder;
  const Finished parts = run_parvis({"check", "delta-pick", "--out", "seen"}, folder);
  EXPECT_THAT(parts.out, testing::ContainsRegex("bin (red|green|blue): at \\([0-9]+, [0-9]+\\)"));
  EXPECT_TRUE(slurp(folder / "seen/belt.jpg").starts_with("\xFF\xD8"));
  EXPECT_THAT(run_parvis({"check", "delta-lab", "--set", "target.color=green"}, folder).out,
              testing::ContainsRegex("warning +it sees nothing like the target"));
}

TEST(OwnRobot, CheckTellsTheTargetFromClutterOfItsColour) {
  const TempDir folder;
  ASSERT_EQ(run_parvis({"calibrate", "views", "delta-budget", "-o", "v.json"}, folder).status, 0);
  const OwnWords check =
      with_keys({"check", "delta-budget"}, {"calibration.views=v.json", "sim.motion=static"});
  EXPECT_THAT(run_parvis(check, folder).out,
              testing::ContainsRegex("agree on something (1[7-9]|2[0-3]) mm across"));
  // The ball is now green, and the backdrop has red things in it.
  EXPECT_THAT(
      run_parvis(with_keys(check, {"sim.target_hsv=[60,215,225]"}), folder).out,
      testing::AllOf(HasSubstr("something like the target"), HasSubstr("it is not in view")));
}

TEST(OwnRobot, ThePlanarRobotNeedsNothingButItsDimensionsAndACamera) {
  const TempDir folder;
  folder.write("my.toml", R"([robot]
type = "planar-3rrr"
base_mm = [[-216.506, -125], [216.506, -125], [0, 250]]
platform_mm = [[-43.301, -25], [43.301, -25], [0, 50]]
proximal_mm = 170
distal_mm = 170
[cameras.top]
source = "sim"
)");
  const Finished run = run_parvis({"run", "my.toml", "--json"}, folder);
  EXPECT_LT(run.json()["rms_error_mm"], 3) << run.err;
}

}  // namespace
}  // namespace parvis::test
