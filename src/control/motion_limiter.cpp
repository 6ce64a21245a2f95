#include "control/motion_limiter.hpp"

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// Room for a drive that follows its command less than perfectly.
constexpr double kJointMargin = 0.5 * kDeg;
// The stopping path is looked at this often, so that it cannot jump a singular surface.
constexpr double kProbeSpacing = 2 * kDeg;
constexpr int kMaxProbes = 16;
constexpr int kBisections = 5;

bool worsens(double then, double now) { return !(then >= std::min(now, 0.0)); }

}  // namespace

MotionLimiter::MotionLimiter(RobotModel model, const LimiterOptions& options)
    : model_(std::move(model)), options_(options) {}

MotionLimiter::Margins MotionLimiter::margins(const Joints& q, const Pose& pose) const noexcept {
  Margins result{Joints::Zero(q.size())};
  if (const auto& limits = model_.joint_limits) {
    result.joints = (q - limits->lower).cwiseMin(limits->upper - q).array() - kJointMargin;
  }
  const Eigen::Vector3d outside =
      (model_.mechanism->position_of(pose) - model_.work_box.centre).cwiseAbs() -
      model_.work_box.size / 2;
  result.box = -(outside.array() - options_.overtravel).max(0).matrix().norm();
  const SingularityDistance distance = model_.mechanism->singularity_distance(q, pose);
  result.serial = distance.serial - options_.min_singularity;
  result.parallel = distance.parallel - options_.min_singularity;
  return result;
}

Reason MotionLimiter::obstacle(const Joints& velocity, const RobotState& state,
                               const Margins& now) const noexcept {
  // Braking takes T = |v| / a, and covers v T / 2 after this tick's own step.
  const Joints travel =
      velocity * (excess(velocity, model_.joint_acceleration) / 2 + model_.period);
  const int probes =
      std::min(kMaxProbes, static_cast<int>(travel.cwiseAbs().maxCoeff() / kProbeSpacing) + 1);
  Pose near = state.destination_pose;
  for (int probe = 1; probe <= probes; ++probe) {
    const Joints q = state.destination + travel * probe / probes;
    const auto pose = model_.mechanism->forward_near(q, near);
    if (!pose) return Reason::kSingularity;
    near = *pose;
    const Margins then = margins(q, near);
    for (int i = 0; i < q.size(); ++i) {
      if (worsens(then.joints[i], now.joints[i])) return Reason::kJointLimit;
    }
    if (worsens(then.serial, now.serial) || worsens(then.parallel, now.parallel)) {
      return Reason::kSingularity;
    }
    if (worsens(then.box, now.box)) return Reason::kWorkspaceLimit;
  }
  return Reason::kNone;
}

Joints MotionLimiter::brake(const Joints& previous) const noexcept {
  const double ticks = excess(previous, model_.joint_acceleration) / model_.period;
  return ticks <= 1 ? Joints(Joints::Zero(previous.size())) : Joints(previous * (1 - 1 / ticks));
}

MotionLimiter::Limited MotionLimiter::limit(const Joints& wanted, const Joints& previous,
                                            const RobotState& state, double pace) const noexcept {
  Limited result{wanted};
  if (const double over = excess(wanted, model_.joint_speed) / pace; over > 1) {
    result = {wanted / over, Reason::kSpeedLimit};
  }
  const Joints change = result.velocity - previous;
  if (const double over = excess(change, model_.joint_acceleration) / model_.period; over > 1) {
    result.velocity = previous + change / over;
    if (result.reason == Reason::kNone) result.reason = Reason::kAccelerationLimit;
  }

  const Margins now = margins(state.destination, state.destination_pose);
  const Reason blocked = obstacle(result.velocity, state, now);
  if (blocked == Reason::kNone) return result;

  // Both ends are within the speed and acceleration limits, and so is all between them.
  Joints safe = brake(previous);
  Joints unsafe = result.velocity;
  for (int i = 0; i < kBisections; ++i) {
    const Joints middle = (safe + unsafe) / 2;
    (obstacle(middle, state, now) == Reason::kNone ? safe : unsafe) = middle;
  }
  return {safe, blocked};
}

}  // namespace parvis
