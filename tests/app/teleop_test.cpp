#include <fmt/format.h>
#include <gmock/gmock.h>

#include "core/table.hpp"
#include "core/text.hpp"
#include "support/program.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;

Finished run_teleop(const std::filesystem::path& skeleton, const TempDir& folder) {
  return run_parvis({"run", "delta-teleop", "--set", "task.skeleton=" + skeleton.string(), "--out",
                     "run", "--json"},
                    folder);
}

std::vector<std::vector<double>> tool_path(const TempDir& folder) {
  return read_table(folder / "run/log.csv", {{"true_tool_x", Quantity::kLength},
                                             {"true_tool_y", Quantity::kLength},
                                             {"true_tool_z", Quantity::kLength}})
      .columns;
}

double travel(const std::vector<double>& values) {
  return std::ranges::max(values) - std::ranges::min(values);
}

TEST(TeleopRun, ARecordingGivesItsGesturesInTimeAndReplays) {
  SKIP_WITHOUT_DATA();
  const TempDir folder;
  const Finished run = run_teleop(data_path("skeletons/alternating_hands_up_31.csv"), folder);
  ASSERT_EQ(run.status, 0) << run.err;
  const std::vector<std::pair<std::string, int>> expected{{"calibrated", 105},
                                                          {"engaged", 137},
                                                          {"released", 153},
                                                          {"calibrated", 191},
                                                          {"engaged", 213}};
  auto next = expected.begin();
  const auto summary = run.json();
  for (const auto& event : summary["events"]) {
    const std::string name = event["name"];
    if (name != "calibrated" && name != "engaged" && name != "released") continue;
    ASSERT_NE(next, expected.end());
    EXPECT_EQ(name, next->first);
    EXPECT_NEAR(event["t_s"].get<double>(), next++->second / 30.0, 0.25);
  }
  EXPECT_EQ(next, expected.end());
  EXPECT_EQ(run_parvis({"replay", "run", "--json"}, folder).json()["max_command_difference"], 0);
}

TEST(TeleopRun, AWavingRightHandMovesNothing) {
  SKIP_WITHOUT_DATA();
  const TempDir folder;
  const Finished run = run_teleop(data_path("skeletons/right_hand_wave_1421.csv"), folder);
  ASSERT_EQ(run.status, 0) << run.err;
  for (const auto& axis : tool_path(folder)) EXPECT_LT(travel(axis), 2e-5);
}

// The copy also has time stamps in place of frame numbers, and millimetres.
TEST(TeleopRun, ASmallerPersonElsewhereGivesTheSamePath) {
  SKIP_WITHOUT_DATA();
  const auto original = data_path("skeletons/alternating_hands_up_31.csv");
  const std::string text = slurp(original);
  std::string smaller;
  for (const std::string_view line : split(trim(text), '\n')) {
    const auto fields = split(trim(line), ',');
    const auto frame = parse_number(fields[0]);
    smaller += frame ? fmt::format("{:.4f}", 100 + *frame / 30) : "t_s";
    for (std::size_t i = 1; i < fields.size(); ++i) {
      constexpr std::array kShift{-700, -250, 900};
      smaller += frame ? fmt::format(",{:.1f}",
                                     800 * parse_number(fields[i]).value() + kShift.at((i - 1) % 3))
                       : fmt::format(",{}_mm", fields[i]);
    }
    smaller += '\n';
  }
  const TempDir first;
  const TempDir second;
  ASSERT_EQ(run_teleop(original, first).status, 0);
  ASSERT_EQ(run_teleop(second.write("smaller.csv", smaller), second).status, 0);

  const auto [a, b] = std::pair(tool_path(first), tool_path(second));
  ASSERT_GT(travel(a[2]), 0.03);
  double worst = 0;
  for (std::size_t i = 0; i < std::min(a[0].size(), b[0].size()); ++i) {
    worst = std::max(worst, std::hypot(a[0][i] - b[0][i], a[1][i] - b[1][i], a[2][i] - b[2][i]));
  }
  EXPECT_LT(worst, 0.02 * travel(a[2]));
  fmt::print("the paths differ by {:.3f} mm in {:.0f} mm\n", worst * 1e3, travel(a[2]) * 1e3);
}

TEST(TeleopRun, ABadSourceIsNamed) {
  std::string headings;
  std::string near;
  std::string far;
  for (const char* joint :
       {"head", "SHOULDERLEFT", "hand_left", "right_shoulder", "right_elbow", "right_hand"}) {
    headings += fmt::format(",{0}_x,{0}_y,{0}_z", joint);
    near += ",0.1,0.5,2.5";
    far += ",100,500,2500";
  }
  const TempDir folder;
  const std::vector<std::pair<std::filesystem::path, std::string>> cases{
      {"browser", "add --live"},
      {"udp:70000", "a port of 1 to 65535"},
      {"kinect", "give a CSV file, udp:PORT or browser"},
      {folder.write("a.csv", "frame,Head_x\n0,1\n"), "Head_y"},
      {folder.write("b.csv", "n" + headings + "\n0" + near + "\n"), "t_s or frame"},
      {folder.write("c.csv", "frame" + headings + "\n0" + far + "\n"), "Head_x_mm"},
      {folder.write("e.csv", "frame" + headings + "\n0,0,0,0" + near.substr(12) + "\n"), "of Head"},
      {folder.write("d.csv", "frame" + headings + "\n1" + near + "\n0" + near + "\n"), "d.csv:3"}};
  for (const auto& [source, message] : cases) {
    const Finished run = run_teleop(source, folder);
    EXPECT_EQ(run.status, 2) << source;
    EXPECT_THAT(run.err, HasSubstr(message));
  }
}

}  // namespace
}  // namespace parvis::test
