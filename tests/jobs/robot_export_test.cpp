#include "jobs/robot_export.hpp"

#include <gtest/gtest.h>
#include <mujoco/mujoco.h>
#include <urdf_parser/urdf_parser.h>

#include "robot/linkage.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

class Export : public testing::TestWithParam<const char*> {
 protected:
  // Unequal arms, so that a leg which is taken for another shows.
  RobotConfig robot = read_robot_config(
      Settings::load(GetParam(), {"robot.joint_zero_deg=[1,-2,3]"}).root().section("robot"));
  Pose home = robot.mechanism->pose_at(robot.work_box.centre);
  Pose pose =
      turned_to(*robot.mechanism, home + robot.mechanism->pose_at({0.03, -0.02, 0.015}), 0.2);
  Joints q = robot.mechanism->inverse(pose).value();
};

// By urdfdom's reading of the file.
Eigen::Isometry3d urdf_pose(const urdf::Link& link,
                            const std::map<std::string, double>& positions) {
  const urdf::JointSharedPtr joint = link.parent_joint;
  if (!joint) return Eigen::Isometry3d::Identity();
  const auto& [p, r] = joint->parent_to_joint_origin_transform;
  const Eigen::Isometry3d X = urdf_pose(*link.getParent(), positions) *
                              Eigen::Translation3d(p.x, p.y, p.z) *
                              Eigen::Quaterniond(r.w, r.x, r.y, r.z);
  const Eigen::Vector3d axis(joint->axis.x, joint->axis.y, joint->axis.z);
  const double position = positions.at(joint->name);
  if (joint->type == urdf::Joint::PRISMATIC) return X * Eigen::Translation3d(position * axis);
  return X * Eigen::AngleAxisd(position, axis);
}

TEST_P(Export, ThePublishedJointsCloseTheUrdfsLoops) {
  const Placement X_WB{Eigen::AngleAxisd(90 * kDeg, Eigen::Vector3d::UnitY()).matrix(), {1, 2, 3}};
  const auto model = urdf::parseURDF(format_urdf({{"arm-a", robot, X_WB}}, "world"));
  ASSERT_TRUE(model);
  EXPECT_EQ(model->getRoot()->name, "world");
  EXPECT_NEAR(model->getJoint("arm_a_q2")->limits->velocity, robot.joint_speed[1], 1e-6);

  const Linkage linkage(robot.geometry, home, "arm_a_");
  std::map<std::string, double> positions;
  for (int i = 0; const double position : linkage.joint_positions(q, pose)) {
    positions[linkage.links().at(i++).joint] = position;
  }
  ASSERT_EQ(positions.size(), model->joints_.size());
  for (int i = 0; i < q.size(); ++i)
    EXPECT_EQ(positions.at("arm_a_q" + std::to_string(i + 1)), q[i]);

  const Eigen::Vector3d centre =
      urdf_pose(*model->getLink("arm_a_platform"), positions).translation();
  EXPECT_LT((X_WB.to_base(centre) - robot.mechanism->position_of(pose)).norm(), 1e-9);
  for (int i = 1; const LegPoints& leg : leg_points(robot.geometry, q, pose)) {
    const auto rod = model->getLink("arm_a_rod" + std::to_string(i++));
    const double length = dynamic_cast<const urdf::Cylinder&>(*rod->visual->geometry).length;
    const Eigen::Vector3d end = urdf_pose(*rod, positions) * Eigen::Vector3d(length, 0, 0);
    EXPECT_LT((X_WB.to_base(end) - leg.wrist).norm(), 1e-8);
  }
}

TEST_P(Export, MuJoCoMovesTheMjcfAsOurKinematicsAndDynamicsSay) {
  robot.masses.dry_friction = 0;
  const test::TempDir folder;
  const auto file = folder.write("robot.xml", format_mjcf({{"", robot}}));
  std::array<char, 500> problem{};
  const std::unique_ptr<mjModel, void (*)(mjModel*)> model(
      mj_loadXML(file.c_str(), nullptr, problem.data(), problem.size()), mj_deleteModel);
  ASSERT_TRUE(model) << problem.data();
  const std::unique_ptr<mjData, void (*)(mjData*)> data(mj_makeData(model.get()), mj_deleteData);
  ASSERT_EQ(model->nu, q.size());
  mj_resetDataKeyframe(model.get(), data.get(), 0);
  Eigen::Map<Eigen::VectorXd> command(data->ctrl, model->nu);
  const Joints start = command;
  EXPECT_LT((start - robot.mechanism->inverse(home).value()).norm(), 1e-9);
  for (int step = 0; step < 4000; ++step) {
    command = start + std::min(step / 1000.0, 1.0) * (q - start);
    mj_step(model.get(), data.get());
  }

  const auto joint = [&](const std::string& name) {
    return data->qpos[model->jnt_qposadr[mj_name2id(model.get(), mjOBJ_JOINT, name.c_str())]];
  };
  Joints reached(q.size());
  for (int i = 0; i < q.size(); ++i) reached[i] = joint("q" + std::to_string(i + 1));
  EXPECT_LT((reached - q).norm(), 1.5 * kDeg) << "the servos sag a little";
  const Pose expected = robot.mechanism->forward_near(reached, pose).value();
  const Eigen::Vector3d platform(data->xpos + 3 * mj_name2id(model.get(), mjOBJ_BODY, "platform"));
  EXPECT_LT((platform - robot.mechanism->position_of(expected)).norm(), 0.02 * kMm);

  const Pose rest = Pose::Zero(q.size());
  const Joints torque =
      Dynamics(robot.geometry, robot.masses).inverse(expected, rest, rest).value().torque;
  for (int i = 0; i < q.size(); ++i) EXPECT_NEAR(data->actuator_force[i], torque[i], 2e-3);
}

INSTANTIATE_TEST_SUITE_P(, Export, testing::Values("delta-lab", "delta-table", "rrr-lab"));

}  // namespace
}  // namespace parvis
