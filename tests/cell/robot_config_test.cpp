#include "cell/config/robot_config.hpp"

#include <gtest/gtest.h>

#include "parvis/core/units.hpp"
#include "support/errors.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

const std::string kDelta = R"([robot]
type = "delta"
upper_arm_mm = 130
forearm_mm = 315
azimuth_deg = [270, 30, 150]
)";
const std::string kBySides = kDelta + "base_side_mm = 259.04\nplatform_side_mm = 120\n";
const std::string kByRadii = kDelta + "base_radius_mm = 74.778\nplatform_radius_mm = 34.641\n";
const std::string kPlanar = R"([robot]
type = "planar-3rrr"
base_mm = [[-216.506, -125], [216.506, -125], [0, 250]]
platform_mm = [[-43.301, -25], [43.301, -25], [0, 50]]
proximal_mm = 170
distal_mm = 170
)";

RobotConfig read(const std::string& text, const std::vector<std::string>& overrides = {}) {
  const Section table = Settings::parse(text, "cell.toml", {}, overrides).root().section("robot");
  RobotConfig config = read_robot_config(table);
  table.reject_unknown();
  return config;
}

void expect_degrees(const RobotConfig& robot, const Vector3d& mm, const Vector3d& degrees) {
  const Vector3d found = robot.mechanism->inverse(Pose(mm * kMm)).value() / kDeg;
  EXPECT_LT((found - degrees).cwiseAbs().maxCoeff(), 0.001) << found;
}

TEST(RobotConfig, SidesAndRadiiGiveTheSameRobot) {
  expect_degrees(read(kBySides), {0, 0, -300}, Vector3d::Constant(14.397));
  expect_degrees(read(kByRadii), {0, 0, -300}, Vector3d::Constant(14.397));
  EXPECT_ERROR(InputError, read(kBySides + "base_radius_mm = 74.778"), "not both");
}

TEST(RobotConfig, TrueAngleIsReadingPlusZero) {
  expect_degrees(read(kByRadii + "joint_zero_deg = [10, 0, -5]"), {0, 0, -300},
                 {4.397, 14.397, 19.397});
  expect_degrees(read(kPlanar + "joint_zero_deg = 20"), {0, 0, 0}, {63.968, 183.968, -56.032});
}

TEST(RobotConfig, NamesALengthInAnotherUnit) {
  EXPECT_ERROR(InputError, read(kBySides, {"robot.upper_arm_mm=0.13"}), "upper_arm_mm: 0.13");
  EXPECT_ERROR(InputError, read(kBySides, {"robot.upper_arm_mm=0.13"}), "in metres");
  EXPECT_ERROR(InputError, read(kBySides, {"robot.upper_arm_mm=13"}), "in centimetres");
  EXPECT_ERROR(InputError, read(kBySides, {"robot.base_side_mm=0.259"}), "in metres");
  EXPECT_ERROR(InputError, read(kPlanar, {"robot.distal_mm=[170, 0.17, 170]"}), "in metres");
  EXPECT_ERROR(InputError, read(kBySides, {"robot.azimuth_deg=[0, 2.094, 4.189]"}), "radians");
}

TEST(RobotConfig, NamesThePlaceOfWhatIsImpossible) {
  EXPECT_ERROR(InputError, read(kByRadii, {"robot.base_radius_mm=600"}),
               "cell.toml:1: robot: the arms cannot meet");
  EXPECT_ERROR(InputError, read(kPlanar, {"robot.base_mm=[[0, 0], [9, 9]]"}), "three [x, y]");
  EXPECT_ERROR(InputError, read(kByRadii + "joint_limits_deg = [100, -45]"), "the lesser");
  EXPECT_ERROR(InputError, read(kByRadii + "joint_limit_deg = [0, 9]"), "joint_limits_deg?");
}

TEST(RobotConfig, EachElbowHasItsSide) {
  expect_degrees(read(kPlanar + R"(elbows = ["left", "right", "Left"])"), {0, 0, 0},
                 {83.968, 96.032, -36.032});
}

TEST(RobotConfig, PlanarAnglesAreCountedAsTheLimitsAre) {
  expect_degrees(read(kPlanar + "joint_limits_deg = [0, 360]"), {0, 0, 0},
                 {83.968, 203.968, 323.968});
}

TEST(RobotConfig, WorkBoxIsGivenOrFitted) {
  const WorkBox given = read(kPlanar + "work_center_mm = [5, 6]\nwork_size_mm = [70, 80]").work_box;
  EXPECT_LT((given.at({1, 1, 1}) - Vector3d(40, 46, 0) * kMm).norm(), 1e-12);

  const WorkBox free = read(kByRadii).work_box;
  const WorkBox limited = read(kByRadii + "joint_limits_deg = [-10, 60]").work_box;
  EXPECT_GT(limited.size.x(), 0);
  EXPECT_LT(limited.size.x(), free.size.x());
  const WorkBox low = read(kByRadii + "work_center_mm = [0, 0, -400]").work_box;
  EXPECT_EQ(low.centre.z(), -400 * kMm);
  EXPECT_GT(low.at({0, 0, -1}).z(), -443 * kMm);
}

}  // namespace
}  // namespace parvis
