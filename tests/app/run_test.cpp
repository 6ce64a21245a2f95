#include <gmock/gmock.h>

#include <csignal>
#include <thread>

#include "core/table.hpp"
#include "support/program.hpp"

namespace parvis {
namespace {

using test::Finished;
using test::run_parvis;
using test::TempDir;
using testing::HasSubstr;
using Words = std::vector<std::string>;

// A coarse view grid, for the tests that are not about accuracy.
constexpr const char* kCoarse = "calibration.grid_mm=[125,125,75]";

Finished run(const TempDir& dir, const std::string& cell, const Words& settings, Words more = {}) {
  more.insert(more.begin(), {"run", cell, "--out", "r", "--force", "--json"});
  for (const std::string& setting : settings) more.insert(more.end(), {"--set", setting});
  return run_parvis(more, dir);
}

void expect_whole_folder(const TempDir& dir, const std::string& name) {
  for (const char* file :
       {"cell.toml", "log.csv", "sightings.csv", "summary.json", "report.html"}) {
    EXPECT_TRUE(std::filesystem::exists(dir / name / file)) << file;
  }
  const Finished replay = run_parvis({"replay", name, "--json"}, dir);
  ASSERT_EQ(replay.status, 0) << replay.err;
  EXPECT_EQ(replay.json()["max_command_difference"], 0.0);
}

// One seed that no figure in the docs uses. The limits are those promised for the mean of ten.
TEST(Run, DeltaLabMeetsItsFigures) {
  const TempDir dir;
  ASSERT_EQ(
      run_parvis({"calibrate", "views", "delta-lab", "--seed", "31", "-o", "v.json"}, dir).status,
      0);
  const auto error = [&](Words settings, const char* which = "rms_error_mm") {
    settings.insert(settings.end(), {"sim.seed=31", "calibration.views=v.json"});
    const Finished result = run(dir, "delta-lab", settings);
    EXPECT_EQ(result.status, 0) << result.err;
    return result.json()[which].get<double>();
  };
  EXPECT_LE(error({"sim.speed_mm_s=120"}), 1.0);
  EXPECT_LE(error({"sim.motion=eight"}), 1.0);
  const double square = error({"sim.motion=square"});
  EXPECT_LE(square, 2.5);
  EXPECT_LE(square,
            0.6 * error({"sim.motion=square", "control.law=csm-velocity", "control.gain=2.7"}));
  EXPECT_NEAR(error({"control.law=csm-velocity", "control.gain=2.3", "control.feedforward=false"}),
              70 / 2.3, 0.1 * 70 / 2.3);
  EXPECT_LE(error({"sim.motion=static", "control.law=csm-position"}, "final_error_mm"), 1.086);
}

// This error is the drawn robot's own, so it takes a mean. On seed 2 the platform hides the target.
TEST(Run, DeltaLabSettlesWithinHalfAMillimetre) {
  const Words seeds{"2", "31", "32", "33", "34"};
  double sum = 0;
  for (const std::string& seed : seeds) {
    const Finished result = run(TempDir(), "delta-lab", {"sim.motion=static"}, {"--seed", seed});
    ASSERT_EQ(result.status, 0) << result.err;
    sum += result.json()["final_error_mm"].get<double>();
  }
  EXPECT_LE(sum / seeds.size(), 0.5);
}

TEST(Run, DeltaFastFollowsItsCircle) {
  const Finished result = run(TempDir(), "delta-fast", {"sim.seed=32"});
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_LE(result.json()["rms_error_mm"], 3);
}

TEST(Run, OneSeedGivesOneLogWhichReplaysAnywhere) {
  const TempDir dir;
  ASSERT_EQ(run_parvis({"init", "delta-lab", "my.toml"}, dir).status, 0);
  const auto log_of = [&](const char* seed) {
    EXPECT_EQ(
        run(dir, "my.toml", {kCoarse}, {"--seed", seed, "--duration", "1.5", "--video"}).status, 0);
    return test::slurp(dir / "r/log.csv");
  };
  const std::string first = log_of("4");
  EXPECT_TRUE(log_of("5") != first);
  EXPECT_TRUE(log_of("4") == first);
  EXPECT_GT(std::filesystem::file_size(dir / "r/video.mp4"), 10000);

  std::filesystem::rename(dir / "r", dir / "moved");
  std::filesystem::remove(dir / "my.toml");
  expect_whole_folder(dir, "moved");
  const Finished other =
      run_parvis({"replay", "moved", "--set", "control.law=csm-velocity", "--json"}, dir);
  EXPECT_GT(other.json()["max_command_difference"], 1);
  // The resolved cell is a whole cell, too.
  EXPECT_EQ(run(dir, "moved/cell.toml", {}).status, 0);
  EXPECT_TRUE(test::slurp(dir / "r/log.csv") == first);
}

TEST(Run, TheShortestCellWorks) {
  const TempDir dir;
  dir.write("c.toml",
            "[robot]\ntype = 'delta'\nbase_radius_mm = 150\nplatform_radius_mm = 50\n"
            "upper_arm_mm = 200\nforearm_mm = [400.2, 399.7, 400.1]\n"
            "[cameras.a]\nsource = 'sim'\n[cameras.b]\nsource = 'sim'\n[sim]\nmotion = 'belt'\n");
  const Finished result = run(dir, "c.toml", {});
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_LE(result.json()["rms_error_mm"], 1.5);
}

TEST(Run, AWarningReachesTheTerminalTheJsonTheSummaryAndTheReport) {
  const TempDir dir;
  const Finished result =
      test::run_parvis({"run", "delta-lab", "--out", "r", "--json", "--duration", "1", "--set",
                        kCoarse, "--set", "control.law=csm-velocity", "--set", "control.gain=50"},
                       dir);
  const std::string warning = "control.gain is too high";
  EXPECT_THAT(result.err, HasSubstr("warning: " + warning));
  EXPECT_THAT(result.json()["warnings"].dump(), HasSubstr(warning));
  EXPECT_EQ(nlohmann::json::parse(test::slurp(dir / "r/summary.json"))["warnings"],
            result.json()["warnings"]);
  EXPECT_THAT(test::slurp(dir / "r/report.html"), HasSubstr("Warning: " + warning));
  EXPECT_EQ(test::run_parvis({"replay", "r", "--json"}, dir).json()["warnings"],
            nlohmann::json::array());
  EXPECT_EQ(test::run_parvis({"rnu", "--json"}).json()["warnings"], nlohmann::json::array());
}

TEST(Run, CtrlCBrakesAndLeavesAWholeFolder) {
  const TempDir dir;
  test::Program program({"run", "delta-lab", "--out", "r", "--duration", "5000", "--set", kCoarse,
                         "--set", "sim.motion=circle", "--set", "sim.laps=100"},
                        dir.path());
  for (int i = 0; i < 6000 && test::slurp(dir / "r/log.csv").size() < 200000; ++i) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  program.signal(SIGINT);
  const Finished result = program.wait();
  EXPECT_EQ(result.status, 3);
  EXPECT_THAT(result.err, HasSubstr("the operator asked for a stop"));
  expect_whole_folder(dir, "r");

  TableReader log(dir / "r/log.csv", {{"command_speed1_deg_s"}}, TableKind::kLog);
  std::vector<double> speeds;
  while (log.next()) speeds.push_back(log.number(0));
  EXPECT_EQ(speeds.back(), 0);
  for (std::size_t i = 1; i < speeds.size(); ++i)
    ASSERT_LE(std::abs(speeds[i] - speeds[i - 1]), 6.876);
}

TEST(Run, EachKindOfBadInputHasItsMessageAndStatus) {
  const TempDir dir;
  dir.write("far.csv", "t_s,x_mm,y_mm,z_mm\n0,0,0,-380\n1,0,0,-380\n2,0,0,-540\n");
  dir.write("half.json", R"({"kind": "parvis-views", "format": 1, "model": "projective", "cam)");
  struct Case {
    Words settings;
    int status;
    const char* message;
  };
  for (const auto& [settings, status, message] : std::vector<Case>{
           {{"control.gian=3"}, 2, "did you mean gain?"},
           {{"contrl.gain=3"}, 2, "did you mean control?"},
           {{"control.law=predictiv"}, 2, "did you mean predictive?"},
           {{"robot.base_radius_mm=900"}, 2, "cannot meet"},
           {{"calibration.views=none.json"}, 2, "none.json: no such file"},
           {{"calibration.views=half.json"}, 2, "half.json: is not a whole views file"},
           {{"calibration.grid_mm=[50,50,0]"}, 1, "degenerate"},
           {{"calibration.grid_mm=[0,0,25]"}, 1, "one line"},
           {{kCoarse, "target.color=yellow"}, 1, "never seen"},
           {{kCoarse, "sim.motion=far.csv"}, 1, "out of reach"}}) {
    const Finished result = run(dir, "delta-lab", settings);
    EXPECT_EQ(result.status, status) << message;
    EXPECT_THAT(result.err, HasSubstr(message));
    EXPECT_NE(result.json()["status"], "done");
  }
  EXPECT_THAT(run_parvis({"run", "delta-lab", "--out", "r"}, dir).err, HasSubstr("--force"));
  const Finished missing = run(dir, "delta-video", {"cameras.top.source=none.mp4"});
  EXPECT_EQ(missing.status, 2);
  EXPECT_THAT(missing.err, HasSubstr("none.mp4"));
}

TEST(Run, FollowsARealBallBehindABox) {
  SKIP_WITHOUT_DATA();
  const TempDir dir;
  const std::string video = test::data_path("ball-behind-box/singleball.mov");
  const Finished result =
      run(dir, "delta-video", {"cameras.top.source=" + video, "target.color=green"});
  ASSERT_EQ(result.status, 0) << result.err;
  expect_whole_folder(dir, "r");

  // The 480 pixels span the box's 250 mm. The ball is hidden in frames 26 to 32.
  const auto x_mm_at = [&](int frame) {
    TableReader log(dir / "r/log.csv", {{"t_s"}, {"true_tool_x_mm"}}, TableKind::kLog);
    while (log.next() && log.number(0) < frame / 30.0) continue;
    return log.number(1);
  };
  const auto expected_mm = [](double u) { return (u - 240) * 250 / 480; };
  EXPECT_NEAR(x_mm_at(24), expected_mm(267.6), 8);
  EXPECT_NEAR(x_mm_at(32), expected_mm(385), 15);
  EXPECT_NEAR(x_mm_at(39), expected_mm(460), 8);
}

TEST(Run, AVideoThatIsCutOffIsNamed) {
  SKIP_WITHOUT_DATA();
  const TempDir dir;
  dir.write("cut.avi",
            test::slurp(test::data_path("ball-behind-paper/ball.avi")).substr(0, 400000));
  const Finished result =
      run(dir, "delta-video", {"cameras.top.source=cut.avi", "target.color=yellow"});
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.err, HasSubstr("cut.avi"));
}

}  // namespace
}  // namespace parvis
