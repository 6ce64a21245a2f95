// The catch as a user runs it: through pictures, from the view grid to the report.

#include <gmock/gmock.h>

#include "core/files.hpp"
#include "support/program.hpp"

namespace parvis {
namespace {

using test::Finished;
using test::run_parvis;

// One seed that no figure in the docs uses.
TEST(CatchRun, DeltaHandMeetsItsFiguresAndCountsWhatItLetsGo) {
  const test::TempDir dir;
  const Finished views = run_parvis(
      {"calibrate", "views", "delta-hand", "--seed", "31", "-o", "v.json", "--json"}, dir);
  ASSERT_EQ(views.status, 0) << views.err;
  EXPECT_NEAR(views.json()["cameras"][0]["focal_px"].get<double>(), 900, 15);
  const auto run = [&](const std::string& attempts, const std::string& drop) {
    const Finished result =
        run_parvis({"run", "delta-hand", "--seed", "31", "--out", "r", "--force", "--json", "--set",
                    "calibration.views=v.json", "--set", "sim.attempts=" + attempts, "--set",
                    "sim.drop_mm=" + drop},
                   dir);
    EXPECT_EQ(result.status, 0) << result.err;
    return result.json();
  };

  const auto caught = run("4", "300");
  EXPECT_EQ(caught["attempts"], 4);
  EXPECT_EQ(caught["successes"], 4);
  EXPECT_LT(caught["rms_error_mm"].get<double>(), 2);
  const Finished replay = run_parvis({"replay", "r", "--json"}, dir);
  ASSERT_EQ(replay.status, 0) << replay.err;
  EXPECT_EQ(replay.json()["max_command_difference"], 0.0);

  const auto fast = run("2", "800");
  EXPECT_EQ(fast["attempts"], 2);
  EXPECT_EQ(fast["successes"], 0);
  EXPECT_THAT(read_text(dir / "r" / "attempts.csv", 1 << 20), testing::HasSubstr("was let go"));

  const Finished check =
      run_parvis({"check", "delta-hand", "--set", "calibration.views=v.json"}, dir);
  EXPECT_EQ(check.status, 0) << check.out << check.err;
}

}  // namespace
}  // namespace parvis
