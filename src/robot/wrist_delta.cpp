#include "robot/wrist_delta.hpp"

namespace parvis {
namespace {

bool has_wrist_angle(const RobotVector& values) {
  return values.size() == 4 && std::isfinite(values[3]);
}

// What the legs give, and then the wrist's angle as `given` has it.
std::optional<RobotVector> and_wrist(std::optional<RobotVector> legs, const RobotVector& given) {
  if (!legs) return {};
  return Eigen::Vector4d((*legs)[0], (*legs)[1], (*legs)[2], given[3]);
}

std::vector<RobotVector> each_and_wrist(std::vector<RobotVector> all, const RobotVector& given) {
  for (RobotVector& legs : all) legs = *and_wrist(legs, given);
  return all;
}

}  // namespace

std::optional<Joints> WristDelta::inverse(const Pose& pose) const noexcept {
  return has_wrist_angle(pose) ? and_wrist(legs_.inverse(pose.head<3>()), pose) : std::nullopt;
}

std::optional<Pose> WristDelta::forward(const Joints& q) const noexcept {
  return has_wrist_angle(q) ? and_wrist(legs_.forward(q.head<3>()), q) : std::nullopt;
}

std::optional<Pose> WristDelta::forward_near(const Joints& q, const Pose& near) const noexcept {
  return has_wrist_angle(q) ? and_wrist(legs_.forward_near(q.head<3>(), near), q) : std::nullopt;
}

std::vector<Joints> WristDelta::all_inverse(const Pose& pose) const {
  if (!has_wrist_angle(pose)) return {};
  return each_and_wrist(legs_.all_inverse(pose.head<3>()), pose);
}

std::vector<Pose> WristDelta::all_forward(const Joints& q) const {
  if (!has_wrist_angle(q)) return {};
  return each_and_wrist(legs_.all_forward(q.head<3>()), q);
}

Jacobians WristDelta::jacobians(const Joints& q, const Pose& pose) const noexcept {
  const Jacobians legs = legs_.jacobians(q, pose);
  Jacobians all{RobotMatrix::Identity(4, 4), RobotMatrix::Identity(4, 4)};
  all.Jx.topLeftCorner<3, 3>() = legs.Jx;
  all.Jq.topLeftCorner<3, 3>() = legs.Jq;
  return all;
}

SingularityDistance WristDelta::singularity_distance(const Joints& q,
                                                     const Pose& pose) const noexcept {
  return legs_.singularity_distance(q, pose);
}

}  // namespace parvis
