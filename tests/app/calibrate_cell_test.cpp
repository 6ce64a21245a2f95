#include <gmock/gmock.h>

#include "calibration/sample_frame.hpp"
#include "calibration/samples_file.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/cell.hpp"
#include "sim/simulator.hpp"
#include "support/program.hpp"
#include "support/robot_samples.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;

class CellCalibration : public testing::Test {
 protected:
  nlohmann::json succeeded(std::vector<std::string> arguments) {
    arguments.emplace_back("--json");
    const Finished run = run_parvis(arguments, folder);
    EXPECT_EQ(run.status, 0) << run.out << run.err;
    return run.json();
  }

  RobotGeometry geometry_in(const std::string& file) const {
    return read_robot_config(Settings::load(folder / file).root().section("robot")).geometry;
  }

  static RobotGeometry true_geometry(const Settings& settings) {
    const Cell cell = read_cell(settings);
    return Simulator(*cell.rig, cell.seed, 0).true_geometry();
  }

  // Over the work box, after the best rigid alignment.
  static double aligned_error(const RobotGeometry& geometry, const RobotGeometry& truth) {
    BuiltRobot robot(truth, 1);
    robot.truth = make_mechanism(truth);
    const auto model = make_mechanism(geometry);
    std::vector<Eigen::Vector3d> modelled;
    std::vector<Eigen::Vector3d> real;
    for (int i = 0; i < 300; ++i) {
      const Pose pose = robot.any_pose();
      real.push_back(model->position_of(pose));
      modelled.push_back(model->position_of(
          model->forward_near(robot.truth->inverse(pose).value(), pose).value()));
    }
    return robot.error_of(geometry, align_points(modelled, real));
  }

  TempDir folder;
  // --gtest_random_seed=N tries another simulated robot.
  const std::string seed = "sim.seed=" + std::to_string(std::max(GTEST_FLAG_GET(random_seed), 1));
};

const std::string kUsersCell =
    "# Bench 3\n[robot]\ntype = \"delta\"\nbase_side_mm = 519.615242  # from the drawing\n"
    "platform_radius_mm = 50\nupper_arm_mm = 200\nforearm_mm = 400\n\n[control]\ngain = 2.7 # "
    "tuned\n";

TEST_F(CellCalibration, FromSamplesKeepsTheUsersFile) {
  BuiltRobot robot(lab_delta(), 1);
  write_samples(folder / "samples.csv", {robot.samples(90, 20)},
                std::array{Axis::kX, Axis::kY, Axis::kZ}, Overwrite::kRefuse);
  folder.write("cell.toml", kUsersCell);
  const auto json =
      succeeded({"calibrate", "robot", "cell.toml", "--samples", "samples.csv", "-o", "new.toml"});
  EXPECT_LT(json["holdout_after_mm"], json["holdout_before_mm"].get<double>() / 2);
  EXPECT_EQ(json["outliers"].size(), 5U);
  EXPECT_EQ(json["outliers"][1]["line"], 22);
  EXPECT_LT(robot.error_of(geometry_in("new.toml")), 0.25 * kMm);
  EXPECT_THAT(slurp(folder / "new.toml"), testing::StartsWith("# Bench 3\n"));
  EXPECT_THAT(slurp(folder / "new.toml"), HasSubstr("]  # from the drawing\n"));
  EXPECT_THAT(slurp(folder / "new.toml"), testing::EndsWith("\n\n[control]\ngain = 2.7 # tuned\n"));

  const Finished again = run_parvis(
      {"calibrate", "robot", "new.toml", "--samples", "samples.csv", "-o", "newer.toml"}, folder);
  EXPECT_EQ(again.status, 1);
  EXPECT_THAT(again.out, HasSubstr("no better"));
  EXPECT_FALSE(exists(folder / "newer.toml"));
}

TEST_F(CellCalibration, FromPixelsOnDeltaCalib) {
  const auto json =
      succeeded({"calibrate", "robot", "delta-calib", "--set", seed, "-o", "new.toml"});
  const RobotGeometry truth = true_geometry(Settings::load("delta-calib", {seed}));
  const double error = aligned_error(geometry_in("new.toml"), truth);
  RecordProperty("aligned_error_mm", std::to_string(error / kMm));
  EXPECT_LT(error, 0.4 * kMm);
  EXPECT_GT(aligned_error(lab_delta(), truth), 2 * error);
  EXPECT_NEAR(json["cameras"][0]["fx"], 1200, 12);
  // The new cell meets the same simulated robot, and the samples give the same fit again.
  EXPECT_EQ(geometry_keys(true_geometry(Settings::load(folder / "new.toml"))),
            geometry_keys(truth));
  succeeded(
      {"calibrate", "robot", "delta-calib", "--samples", "new-samples.csv", "-o", "redone.toml"});
  EXPECT_EQ(geometry_keys(geometry_in("redone.toml")), geometry_keys(geometry_in("new.toml")));
}

// One seed's error depends mostly on where its target lies.
TEST_F(CellCalibration, TwoCamerasAndABallLowerTheStaticError) {
  double mean = 0;
  for (const char* each : {"sim.seed=1", "sim.seed=2", "sim.seed=3"}) {
    succeeded({"calibrate", "robot", "delta-lab", "--set", "sim.motion=static", "--set",
               "drive.lag_ms=20", "--set", each, "-o", "new.toml", "--force"});
    mean += succeeded({"run", "new.toml"})["final_error_mm"].get<double>() / 3;
  }
  EXPECT_LT(mean, 0.25);
}

TEST_F(CellCalibration, OneCameraAndABallAreRefusedBeforeAnythingMoves) {
  folder.write("cell.toml", kUsersCell + "[cameras.top]\nsource = \"sim\"\n");
  const Finished run = run_parvis({"calibrate", "robot", "cell.toml", "-o", "new.toml"}, folder);
  EXPECT_EQ(run.status, 2);
  EXPECT_THAT(run.err, HasSubstr("[boards.platform] or a second camera"));
}

TEST_F(CellCalibration, TheMarkerPairIsMeasuredWithinAFifthOfAMillimetre) {
  const auto json = succeeded({"measure", "delta-lab", "--set", "sim.pair_mm=25", "--set",
                               "target.color=green", "--poses", "20", "--expect", "25"});
  EXPECT_GE(json["pairs"].size(), 15U);
  EXPECT_LT(json["mean_error_mm"], 0.2);
}

TEST_F(CellCalibration, HiddenDelaysAndTheLagAreFound) {
  const auto json = succeeded(
      {"calibrate", "latency", "delta-lab", "--set", "sim.cameras.left.hidden_delay_ms=10", "--set",
       "sim.cameras.right.hidden_delay_ms=150", "--set", "sim.drive.lag_ms=32", "-o", "new.toml"});
  EXPECT_NEAR(json["cameras"][0]["delay_ms"], 10, 2);
  EXPECT_NEAR(json["cameras"][1]["delay_ms"], 150, 2);
  EXPECT_NEAR(json["drive_lag_ms"], 32, 2);
  const Cell cell = read_cell(Settings::load(folder / "new.toml"));
  EXPECT_NEAR(cell.cameras[1].delay, 150 * kMs, 2 * kMs);
  EXPECT_NEAR(cell.model().lag, 32 * kMs, 2 * kMs);
  // A delay that the cell has already is not counted twice.
  EXPECT_NEAR(succeeded({"calibrate", "latency", "new.toml"})["cameras"][1]["delay_ms"], 150, 2);
}

TEST_F(CellCalibration, ADriveThatReportsItsCommandsKeepsItsStatedLag) {
  const auto json = succeeded({"calibrate", "latency", "delta-lab", "--set", "drive.mode=position",
                               "--set", "sim.drive.model=hobby-servo", "--set", "drive.lag_ms=35",
                               "--set", "sim.cameras.left.hidden_delay_ms=40"});
  EXPECT_NEAR(json["drive_lag_ms"], 35, 1e-6);
  EXPECT_NEAR(json["cameras"][0]["delay_ms"], 40, 6);
  EXPECT_THAT(json["warnings"].dump(), HasSubstr("reports its commands"));
}

TEST_F(CellCalibration, ACameraThatCannotSeeTheToolGivesNoDelay) {
  const Finished run = run_parvis({"calibrate", "latency", "delta-lab", "--set",
                                   "sim.cameras.left.look_at_mm=[0,0,3000]", "-o", "new.toml"},
                                  folder);
  EXPECT_EQ(run.status, 1);
  EXPECT_THAT(run.out, HasSubstr("cameras.left.delay_ms: the camera did not see"));
  EXPECT_FALSE(exists(folder / "new.toml"));
}

}  // namespace
}  // namespace parvis::test
