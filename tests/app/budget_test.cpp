#include <gmock/gmock.h>

#include "support/program.hpp"

namespace parvis {
namespace {

using testing::Contains;
using testing::HasSubstr;

TEST(Budget, CalibratesItselfAndKeepsItsTargetThroughEveryDisturbance) {
  const test::TempDir dir;
  const test::Finished result = test::run_parvis(
      {"run", "delta-budget", "--out", "r", "--json", "--set", "sim.drive.model=stepper", "--set",
       R"(sim.disturbances=["dim", "distractor", "hand", "bump", "slip"])"},
      dir);
  ASSERT_EQ(result.status, 0) << result.err;
  const nlohmann::json summary = result.json();
  EXPECT_LT(summary["rms_error_mm"], 2);
  EXPECT_LT(summary["max_error_mm"], 15);
  const auto warnings = summary["warnings"].get<std::vector<std::string>>();
  EXPECT_THAT(warnings, Contains(HasSubstr("a camera has moved")));
  EXPECT_THAT(warnings, Contains(HasSubstr("lost steps")));
  EXPECT_EQ(test::run_parvis({"replay", "r", "--json"}, dir).json()["max_command_difference"], 0.0);
}

// In the middle of this seed's work box, the left camera sees the marker before a blue ball.
TEST(Budget, HobbyServosCalibrateAndFollowThoughTheMarkerStartsInClutter) {
  const test::TempDir dir;
  const test::Finished result =
      test::run_parvis({"run", "delta-budget", "--json", "--seed", "6", "--set",
                        "sim.drive.model=hobby-servo", "--set", "sim.speed_mm_s=200"},
                       dir);
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.err, testing::Not(HasSubstr("could not be measured")));
  EXPECT_LT(result.json()["rms_error_mm"], 2.5);
}

}  // namespace
}  // namespace parvis
