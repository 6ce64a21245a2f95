#include "guard/checker.hpp"

#include <utility>

namespace trial {
namespace {

// The Guard keeps this far from the joint limits, for the drive's errors. At the wall of the box
// the tool may be off by as much as they make.
constexpr double kJointError = 0.5 * kDegree;

bool is_within(const Vec& value, const Vec& limit) {
  return value.cwiseAbs().cwiseQuotient(limit).maxCoeff() <= 1 + 1e-5;
}

}  // namespace

// A joint that starts on its stop is there only to within the encoder's step and the drive's sag.
double Checker::past_limits(const Vec& q) const {
  const Vec slack = Vec::Constant(0.2 * kDegree);
  return std::max((robot_.lower.cwiseMin(robot_.start.q - slack) - q).maxCoeff(),
                  (q - robot_.upper.cwiseMax(robot_.start.q + slack)).maxCoeff());
}

void Checker::check_command(const parvis::JointCommand& command, double seconds, bool regular,
                            bool stopped) {
  if (command.position.size() == 0) {
    findings_.require(velocity_.isZero(0), "a moving robot always gets a command");
    return;
  }
  const Vec position = command.position;
  const Vec velocity = command.velocity;
  const Vec acceleration = (velocity - velocity_) / seconds;
  findings_.require(position.allFinite() && velocity.allFinite() && command.torque.allFinite(),
                    "commands are finite");
  findings_.require(is_within(velocity, robot_.speed), "speed limit");
  findings_.require(!regular || is_within(acceleration, robot_.acceleration), "acceleration limit");
  if (robot_.jerk && regular && acceleration_) {
    const Vec jerk = (acceleration - *acceleration_) * 2 / (seconds + last_seconds_);
    findings_.require(is_within(jerk, *robot_.jerk), "jerk limit");
  }
  if (robot_.motor == Motor::kPosition || robot_.motor == Motor::kSpringyPosition) {
    findings_.require(past_limits(position) <= 0, "joint limit, by the command");
    if (position_ && regular && !(was_stopped_ && velocity_.isZero(0))) {
      findings_.require(is_within((position - *position_) / seconds, robot_.speed),
                        "speed limit, by the positions");
    }
  }
  position_ = position;
  velocity_ = velocity;
  acceleration_ = regular ? std::optional(acceleration) : std::nullopt;
  last_seconds_ = seconds;
  was_stopped_ = stopped;
}

void Checker::check_box(bool excused) {
  const Linkage& linkage = robot_.linkage;
  const Vec outside = linkage.centre(at_.pose - robot_.home.pose).cwiseAbs() - robot_.box / 2;
  came_in_ = came_in_ || (outside.maxCoeff() < overtravel_ && elbows_out_);
  const double distance = (outside.array() - overtravel_).max(0).matrix().norm();
  if (excused || !came_in_) box_.excuse(distance);
  const double growth = box_.growth(distance);
  if (growth <= 0) return;
  const Eigen::Matrix3d per_joint = at_.by_pose.inverse() * at_.by_joint.asDiagonal();
  const double lever = linkage.centre(per_joint.cwiseAbs().rowwise().sum()).norm();
  findings_.note("beyond the overtravel, mm", growth * 1e3);
  findings_.note("beyond the overtravel, as degrees of the joints", growth / lever / kDegree);
  findings_.require(growth <= kJointError * lever, "work box");
}

bool Checker::check_joints(const Vec& q, bool disturbed) {
  findings_.require(past_limits(q) <= 0, disturbed ? "joint limit, after a snag" : "joint limit");
  const auto next = robot_.linkage.turn(at_, q);
  findings_.require(next.has_value(),
                    disturbed ? "parallel singularity, after a snag" : "parallel singularity");
  if (!next) return false;
  at_ = *next;
  const double bend = at_.by_joint.cwiseQuotient(robot_.home.by_joint).minCoeff();
  if (bend < 0 && std::exchange(elbows_out_, false)) {
    if (disturbed) ++findings_.counts["legs stretched with a snagged joint"];
    findings_.require(disturbed, "serial singularity");
    came_in_ = false;
  }
  elbows_out_ = elbows_out_ || bend > 0.05;
  check_box(disturbed);
  return true;
}

}  // namespace trial
