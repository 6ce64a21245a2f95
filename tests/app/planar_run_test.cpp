// Runs with one camera or none: delta-overhead, plane calibrations, look-and-move and paths.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "core/table.hpp"
#include "support/program.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;
using Words = std::vector<std::string>;

Finished run_planar(const TempDir& folder, const std::string& cell, const Words& settings) {
  Words words{"run", cell, "--seed", "21", "--out", "r", "--force", "--json"};
  for (const std::string& setting : settings) words.insert(words.end(), {"--set", setting});
  Finished finished = run_parvis(words, folder);
  EXPECT_EQ(finished.status == 0, finished.err.find("error:") == std::string::npos) << finished.err;
  return finished;
}

// Columns of the last run's log as written, in the rows that have them all.
std::vector<std::vector<double>> logged(const TempDir& folder, const Words& names) {
  std::vector<Column> columns;
  for (const std::string& name : names) columns.push_back({.name = name, .may_be_blank = true});
  TableReader reader(folder / "r/log.csv", columns, TableKind::kLog);
  std::vector<std::vector<double>> rows;
  while (reader.next()) {
    std::vector<double> row(names.size());
    for (std::size_t i = 0; i < row.size(); ++i) row[i] = reader.number(i);
    if (std::ranges::none_of(row, [](double value) { return std::isnan(value); }))
      rows.push_back(row);
  }
  return rows;
}

// The true RMS error in x and y, from the second second to the fourth.
double error_in_plane_mm(const TempDir& folder) {
  double squares = 0;
  int count = 0;
  for (const auto& row : logged(folder, {"t_s", "true_tool_x_mm", "true_tool_y_mm",
                                         "true_goal_x_mm", "true_goal_y_mm"})) {
    if (row[0] < 2 || row[0] > 4) continue;
    squares += std::pow(std::hypot(row[1] - row[3], row[2] - row[4]), 2);
    ++count;
  }
  return std::sqrt(squares / count);
}

// What a user would note for `calibrate plane`: the large ball's pixels at known places on the
// table in the last run, and its radius when lifted to 400 mm from the camera.
std::string plane_points(const TempDir& folder) {
  const auto goals = logged(folder, {"t_s", "true_goal_x_mm", "true_goal_y_mm"});
  TableReader seen(folder / "r/sightings.csv",
                   {{"t_s"},
                    {"role", Quantity::kText},
                    {.name = "u_px", .may_be_blank = true},
                    {.name = "v_px", .may_be_blank = true},
                    {.name = "radius_px", .may_be_blank = true}},
                   TableKind::kLog);
  std::string text = "u_px,v_px,radius_px,x_mm,y_mm,z_mm\n";
  while (seen.next()) {
    const double t = seen.number(0);
    if (seen.text(1) != "target" || t < 1 || t > 3.9) continue;
    const auto after = std::ranges::find_if(goals, [&](const auto& row) { return row[0] > t; });
    const auto& a = *(after - 1);
    const auto& b = *after;
    const double part = (t - a[0]) / (b[0] - a[0]);
    text += fmt::format("{},{},{},{},{},-500\n", seen.number(2), seen.number(3), seen.number(4),
                        std::lerp(a[1], b[1], part), std::lerp(a[2], b[2], part));
  }
  for (int i = 0; i < 20; ++i) text += "400,300,30,0,0,-400\n";
  return text;
}

TEST(Overhead, FollowsTheLargeBallByEachMethodAndThenTheSmallOne) {
  const TempDir folder;
  ASSERT_EQ(run_planar(folder, "delta-overhead", {"sim.remove_target_s=4"}).status, 0);
  EXPECT_LT(error_in_plane_mm(folder), 2);
  const auto path =
      logged(folder, {"true_tool_x_mm", "true_tool_y_mm", "true_goal_x_mm", "true_goal_y_mm"});
  const auto& last = path.back();
  EXPECT_GT(std::hypot(last[2] - path[400][2], last[3] - path[400][3]), 50);
  EXPECT_LT(std::hypot(last[0] - last[2], last[1] - last[3]), 5);

  std::filesystem::copy(folder / "r/views.json", folder / "views.json");
  folder.write("points.csv", plane_points(folder));
  for (Words settings :
       {Words{"control.law=look-and-move"}, Words{"target.depth=size", "target.diameter_mm=40"}}) {
    SCOPED_TRACE(settings[0]);
    settings.insert(settings.end(), {"calibration.views=views.json", "task.duration_s=4"});
    EXPECT_LT(run_planar(folder, "delta-overhead", settings).json()["rms_error_mm"], 5);
    EXPECT_LT(error_in_plane_mm(folder), 2);
  }

  // A plane file knows nothing of the tool, so the robot's own error of some millimetres remains.
  ASSERT_EQ(run_parvis({"calibrate", "plane", "points.csv", "-o", "plane.json"}, folder).status, 0);
  const Words by_plane{"cameras.top.plane=plane.json", "target.depth=size", "task.duration_s=4"};
  EXPECT_LT(run_planar(folder, "delta-overhead", by_plane).json()["rms_error_mm"], 15);
  EXPECT_LT(error_in_plane_mm(folder), 6);
}

TEST(Planar, FollowsByAnAffineMapThatTheRobotTaught) {
  const TempDir folder;
  const Words settings{"calibration.model=affine", "control.law=look-and-move", "sim.covered_s=0",
                       "task.duration_s=4"};
  ASSERT_EQ(run_planar(folder, "rrr-lab", settings).status, 0);
  EXPECT_LT(error_in_plane_mm(folder), 3);
}

TEST(PathTask, BothRobotsKeepToTheirPaths) {
  const TempDir folder;
  const Words line{"task.type=path", "task.path=line", "task.speed_mm_s=300",
                   "task.points_mm=[[-100,0,-300],[100,0,-300]]"};
  ASSERT_EQ(run_planar(folder, "delta-lab", line).status, 0);
  const auto rows = logged(folder, {"goal_x_mm", "tool_x_mm", "tool_y_mm", "tool_z_mm"});
  EXPECT_NEAR(rows.front()[1], -100, 0.5);
  EXPECT_NEAR(rows.back()[1], 100, 0.1);
  for (const auto& row : rows) ASSERT_LT(std::hypot(row[2], row[3] + 300), 0.5);

  folder.write("turn.csv", "t_s,x_mm,y_mm,phi_deg\n0,0,0,0\n1,30,10,10\n2,40,-20,15\n");
  const Finished planar = run_planar(folder, "rrr-lab", {"task.type=path", "task.path=turn.csv"});
  ASSERT_EQ(planar.status, 0);
  EXPECT_LT(planar.json()["measured_rms_error_mm"], 0.5);
  EXPECT_NEAR(logged(folder, {"tool_phi_deg"}).back()[0], 15, 0.3);
}

TEST(PathTask, NamesTheRowThatCannotBeReached) {
  const TempDir folder;
  folder.write("far.csv", "t_s,x_mm,y_mm\n0,0,0\n1,50,0\n2,900,0\n");
  const Finished far = run_planar(folder, "delta-lab", {"task.type=path", "task.path=far.csv"});
  EXPECT_EQ(far.status, 1);
  EXPECT_THAT(far.err, HasSubstr("far.csv:4: the row (x = 900.0 mm"));
}

}  // namespace
}  // namespace parvis::test
