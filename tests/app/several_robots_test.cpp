#include <gmock/gmock.h>

#include "support/program.hpp"

namespace parvis {
namespace {

using testing::HasSubstr;

// Two Deltas side by side, each with a tool that reaches towards the other.
std::string robot_tables(const std::string& name, const std::string& pose) {
  return "[robots." + name + "]\n" + pose + R"(
type = "delta"
base_radius_mm = 150
platform_radius_mm = 50
upper_arm_mm = 200
forearm_mm = 400
work_center_mm = [0, 0, -380]
work_size_mm = [250, 250, 225]
tip_mm = [-250, 0, 0]
)";
}

class SeveralRobots : public testing::Test {
 protected:
  SeveralRobots() {
    dir.write("two.toml",
              robot_tables("east", "position_mm = [350, 0, 0]") +
                  robot_tables("west", "position_mm = [-350, 0, 0]\nrotation_deg = [0, 0, 180]") +
                  "[task]\ntype = \"path\"\nturns = 1\n");
  }
  test::Finished run_with(const std::vector<std::string>& settings) const {
    std::vector<std::string> words{"run", "two.toml", "--out", "r", "--force", "--json"};
    for (const std::string& setting : settings) words.insert(words.end(), {"--set", setting});
    return test::run_parvis(words, dir);
  }

  test::TempDir dir;
};

TEST_F(SeveralRobots, BothMoveAndAreLoggedReportedAndReplayed) {
  const auto result = run_with({});
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_LT(result.json()["measured_rms_error_mm"], 0.3);
  const std::string log = test::slurp(dir / "r/log.csv");
  EXPECT_THAT(log.substr(0, log.find('\n')),
              testing::AllOf(HasSubstr("east_q1_deg"), HasSubstr("west_true_tool_x_mm")));
  EXPECT_THAT(test::slurp(dir / "r/report.html"), HasSubstr("Robot west"));
  EXPECT_EQ(test::run_parvis({"replay", "r", "--json"}, dir).json()["max_command_difference"], 0.0);
}

TEST_F(SeveralRobots, PathsThatWouldCollideAreHeldApart) {
  const auto result = run_with({"task.radius_mm=110"});
  EXPECT_THAT(result.json()["events"].dump(), HasSubstr("robots_too_close"));
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.err, HasSubstr("too near another"));
}

TEST_F(SeveralRobots, WhatCannotWorkIsRefused) {
  for (const auto& [setting, cause] : {std::pair{"drives.west.type=custom", "cannot share a cell"},
                                       {"drives.wset.type=sim", "wset"},
                                       {"drive.type=sim", "[drives.NAME]"},
                                       {"task.type=follow", "is for one robot"}}) {
    const auto result = run_with({setting});
    EXPECT_EQ(result.status, 2) << setting;
    EXPECT_THAT(result.err, HasSubstr(cause));
  }
}

}  // namespace
}  // namespace parvis
