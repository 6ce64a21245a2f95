// The target's motions, and the reading of [sim].

#include "sim/motion.hpp"

#include <gtest/gtest.h>

#include "sim/rigs.hpp"
#include "support/errors.hpp"
#include "support/paths.hpp"

namespace parvis::test {
namespace {

using Eigen::Vector3d;

GoalMotion motion_of(const std::vector<std::string>& keys, int seed = 1) {
  return {lab_rig(keys).motion.value(), Rng(seed)};
}

double speed_at(const GoalMotion& motion, double time) {
  return (motion.at(time + 1e-5) - motion.at(time)).norm() / 1e-5;
}

struct MotionStatistics {
  double outside = -1;  // how far at most beyond the work box
  double width = 0;     // the longest distance between two points
  double rise = 0;
  int corners = 0;
};

MotionStatistics survey(const GoalMotion& motion) {
  constexpr int kPoints = 500;
  std::vector<Vector3d> points;
  for (int i = 0; i <= kPoints; ++i) points.push_back(motion.at(motion.duration() * i / kPoints));
  const Vector3d centre(0, 0, -0.38);
  const Vector3d half(0.125, 0.125, 0.1125);
  MotionStatistics result;
  for (int i = 0, last_corner = -10; i <= kPoints; ++i) {
    result.outside = std::max(result.outside, ((points[i] - centre).cwiseAbs() - half).maxCoeff());
    result.rise = std::max(result.rise, std::abs(points[i].z() - points[0].z()));
    for (int k = 0; i % 25 == 0 && k <= kPoints; k += 5) {
      result.width = std::max(result.width, (points[i] - points[k]).norm());
    }
    if (i < 2 || i < last_corner + 3 || motion.duration() == 0) continue;
    const Vector3d before = (points[i - 1] - points[i - 2]).normalized();
    if (before.dot((points[i] - points[i - 1]).normalized()) > std::cos(40 * kDeg)) continue;
    ++result.corners;
    last_corner = i;
  }
  return result;
}

TEST(SimMotion, ShapesHaveTheirSizeSpeedAndCornersAndStayInTheBox) {
  const std::vector<std::pair<std::string, int>> shapes{
      {"circle", 0}, {"square", 3}, {"eight", 0}, {"lemniscate", 0}, {"zigzag", 4}, {"spiral", 0}};
  for (const auto& [name, corners] : shapes) {
    const SimMotion spec = lab_rig({"motion=" + name}).motion.value();
    const double diagonal = name == "square" ? std::sqrt(2) : name == "zigzag" ? 1.12 : 1.02;
    double rise = 0;
    for (int seed = 0; seed < 10; ++seed) {
      SCOPED_TRACE(name + " " + std::to_string(seed));
      const GoalMotion motion(spec, Rng(seed));
      const MotionStatistics found = survey(motion);
      EXPECT_LE(found.outside, 1e-9);
      EXPECT_GT(found.width, 148 * kMm);
      EXPECT_LT(found.width, 200 * kMm * diagonal);
      EXPECT_EQ(found.corners, corners);
      EXPECT_NEAR(speed_at(motion, 0.37 * motion.duration()), 70 * kMm, 0.01 * kMm);
      EXPECT_EQ(speed_at(motion, motion.duration()), 0);
      rise = std::max(rise, found.rise);
    }
    EXPECT_GT(rise, 20 * kMm) << "some planes are tilted";
  }
}

TEST(SimMotion, TheBeltRunsLevelWithItsRippleAndStartsAheadOfTheTool) {
  for (int seed = 0; seed < 20; ++seed) {
    const GoalMotion belt = motion_of({"motion=belt", "speed_mm_s=120"}, seed);
    const MotionStatistics found = survey(belt);
    EXPECT_NEAR(found.width, 250 * kMm, 1e-9);
    EXPECT_LE(found.outside, 1e-9);
    EXPECT_EQ(found.rise, 0);
    EXPECT_NEAR(belt.duration(), 250.0 / 120, 0.015);
    double ripple = 0;
    for (int i = 0; i < 200; ++i) {
      ripple = std::max(ripple, std::abs(speed_at(belt, i * 0.01) / 0.12 - 1));
    }
    EXPECT_NEAR(ripple, 0.066, 0.0041);
    EXPECT_NEAR((belt.tool_start(lab_rig().box, Rng(seed)) - belt.at(0)).norm(), 60 * kMm, 1e-9);
  }
}

TEST(SimMotion, AFastCircleReachesItsSpeedInTheRampAndKeepsIt) {
  const GoalMotion circle = motion_of({"speed_mm_s=800", "size_mm=200", "ramp_s=0.5"});
  EXPECT_NEAR(speed_at(circle, 0.25), 0.4, 1e-3);
  for (const double time : {0.5, 3.0, circle.duration() - 0.001}) {
    EXPECT_NEAR(speed_at(circle, time), 0.8, 1e-3);
  }
  EXPECT_NEAR(circle.duration(), 0.25 + 8 * 0.2 * std::numbers::pi / 0.8, 1e-4);
}

TEST(SimMotion, AStaticGoalAppearsWhenItsMotionStartsAndDependsOnTheSeedAlone) {
  const Rig rig = lab_rig({"motion=static"});
  const auto goal = [&](int seed, int stream) {
    Simulator simulator(rig, seed, stream);
    simulator.start_motion(time_at(0.01));
    EXPECT_FALSE(simulator.truth().goal);
    EXPECT_EQ(simulator.motion_duration(), Duration::zero());
    advance(simulator, 0.01);
    return simulator.truth().goal.value();
  };
  EXPECT_EQ(goal(1, 0), goal(1, 1));
  EXPECT_NE(goal(1, 0), goal(2, 0));
}

TEST(SimMotion, ATrackWithoutHeightsIsPlayedInTheMiddleOfTheBox) {
  const TempDir folder;
  const auto file = folder.write("track.csv", "t_s,x_mm,y_mm\n10,0,0\n11,50,0\n13,50,-40\n");
  const GoalMotion track = motion_of({"motion=" + file.string()});
  EXPECT_DOUBLE_EQ(track.duration(), 3);
  EXPECT_LT((track.at(0.5) - Vector3d(0.025, 0, -0.38)).norm(), 1e-12);
  EXPECT_LT((track.at(2) - Vector3d(0.05, -0.02, -0.38)).norm(), 1e-12);
  EXPECT_LT((track.at(9) - Vector3d(0.05, -0.04, -0.38)).norm(), 1e-12);
}

TEST(SimConfig, TheTrueRobotMayBeDrawnAboutAnotherGeometry) {
  const Simulator simulator(
      lab_rig({"robot.type=delta", "robot.base_radius_mm=150", "robot.platform_radius_mm=50",
               "robot.upper_arm_mm=200", "robot.forearm_mm=410", "errors.length_mm=0"}),
      1);
  EXPECT_DOUBLE_EQ(std::get<DeltaGeometry>(simulator.true_geometry()).arms[1].forearm, 0.41);
}

TEST(SimConfig, TheDefaultCamerasAreThoseOfTheLab) {
  const Rig rig = lab_rig({}, {"a", "b", "c"});
  EXPECT_NEAR((rig.cameras[0].position - rig.cameras[1].position).norm(), 0.9, 1e-5);
  for (int i = 0; const SimCameraSpec& camera : rig.cameras) {
    const Vector3d away = camera.position - camera.look_at;
    EXPECT_NEAR(away.norm(), 1.5, 1e-5);
    EXPECT_NEAR(std::asin(away.z() / 1.5) / kDeg, i++ < 2 ? 15 : 30, 1e-3);
    EXPECT_EQ(std::tie(camera.width, camera.height, camera.focal, camera.k1),
              std::tuple(640, 480, 1200, -0.2));
  }
  EXPECT_EQ(rig.cameras[2].position.x(), 0);
}

TEST(SimConfig, ACamerasOwnKeysComeBeforeTheCommonOnes) {
  const Rig rig = lab_rig({"camera.frames_per_s=120", "camera.exposure_ms=2",
                           "camera.delivery_ms=12", "cameras.right.period_ms=10"});
  EXPECT_DOUBLE_EQ(rig.cameras[0].period, 1.0 / 120);
  EXPECT_DOUBLE_EQ(rig.cameras[1].period, 0.01);
  EXPECT_DOUBLE_EQ(rig.cameras[1].max_delivery, 0.012);
}

TEST(SimConfig, BadKeysAreNamed) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"motion=cirlce", "did you mean circle?"},
      {"sped_mm_s=3", "did you mean speed_mm_s?"},
      {"cameras.lefft.k1=0", "did you mean left?"},
      {"camera.k1=-1.5", "folds the corners"},
      {"camera.exposure_ms=60", "must be from 0 to 48"},
      {"camera.delivery_ms=[9, 3]", "[least, most]"},
      {"cameras.left.position_mm=[0, 0, -420]", "where the camera stands"},
      {"scene=disc", "needs a planar robot"},
      {"motion=none.csv", "none.csv"}};
  for (const auto& bad : cases) EXPECT_ERROR(InputError, lab_rig({bad.first}), bad.second);
}

}  // namespace
}  // namespace parvis::test
