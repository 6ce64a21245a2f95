#include "control/guard/way_in.hpp"

#include <Eigen/LU>

namespace parvis {
namespace {

constexpr double kWellWithinJoints = 5 * kDeg;
constexpr double kWayInGain = 5;  // 1/s

// It slides along the limits at these margins.
constexpr double kJointRoom = 1 * kDeg;
constexpr double kBoxRoom = 3 * kMm;
constexpr double kSingularityRoom = 0.02;

// A task that is held to a crawl for so long is led out; a way in that stands is given up.
constexpr double kCrawl = 0.1;  // rad/s
constexpr double kCrawlTime = 0.3;
constexpr double kStandstill = 1e-3;  // rad/s
constexpr double kStandstillTime = 1;

Pose box_centre(const Envelope& envelope) {
  return envelope.model().mechanism->pose_at(envelope.model().work_box.centre);
}

bool centre_in_sight(const Envelope& envelope, const Pose& from) {
  constexpr int kLooks = 32;
  const Pose centre = box_centre(envelope);
  for (int i = 1; i < kLooks; ++i) {
    const Pose pose = from + (centre - from) * i / kLooks;
    const auto q = envelope.model().mechanism->inverse(pose);
    if (!q) return false;
    const auto room = envelope.margins(*q, pose);
    if (room.joints.minCoeff() < kJointRoom / 2 ||
        std::min(room.serial, room.parallel) < kSingularityRoom) {
      return false;
    }
  }
  return true;
}

bool heads_for_centre(const Envelope& envelope, const RobotState& state, const Joints& wanted) {
  const Pose velocity = envelope.model()
                            .mechanism->jacobians(state.destination, state.destination_pose)
                            .pose_velocity(wanted);
  const Pose way = box_centre(envelope) - state.destination_pose;
  return velocity.dot(way) > 0.7 * velocity.norm() * way.norm();
}

// Also true if the work box's centre is no place to go to.
bool is_in(const Envelope& envelope, const RobotState& state) {
  if (!envelope.home()) return true;
  const auto best = envelope.margins(*envelope.home(), box_centre(envelope));
  if (std::min({best.joints.minCoeff(), best.serial, best.parallel}) <= 0) return true;

  // From just inside, the task's straight line might lead out again.
  const auto now = envelope.margins(state.destination, state.destination_pose);
  return now.box >= 0 && now.serial > best.serial / 2 && now.parallel > best.parallel / 2 &&
         now.joints.minCoeff() > std::min(best.joints.minCoeff() / 2, kWellWithinJoints) &&
         ((*envelope.home() - state.destination).isZero(kJointRoom) ||
          centre_in_sight(envelope, state.destination_pose));
}

// Control barrier functions: each margin m may shrink only as dm/dt >= -gain (m - room). The
// velocity is projected onto each such half-space in turn.
Joints slide(const Envelope& envelope, const RobotState& state, Joints velocity) {
  constexpr double kNudge = 1e-5;
  const Joints& q = state.destination;
  const Pose& pose = state.destination_pose;
  const Jacobians J = envelope.model().mechanism->jacobians(q, pose);
  const RobotMatrix per_joint = J.Jx.inverse() * J.Jq;
  const auto now = envelope.margins(q, pose);
  Joints joint_slopes = q;
  Joints box_slope = q;
  Joints parallel_slope = q;
  for (int i = 0; i < q.size(); ++i) {
    const auto nudged =
        envelope.margins(q + kNudge * Joints::Unit(q.size(), i), pose + kNudge * per_joint.col(i));
    joint_slopes[i] = (nudged.joints[i] - now.joints[i]) / kNudge;
    box_slope[i] = (nudged.box - now.box) / kNudge;
    parallel_slope[i] = (nudged.parallel - now.parallel) / kNudge;
  }

  const auto keep = [&](double spare, const Joints& slope) {
    const double shortfall = slope.dot(velocity) + kWayInGain * spare;
    if (shortfall < 0 && slope.squaredNorm() > 1e-12) {
      velocity -= slope * shortfall / slope.squaredNorm();
    }
  };
  const bool in_box = envelope.limits_coming_in(state).box;
  for (int pass = 0; pass < 4; ++pass) {
    for (int i = 0; i < q.size(); ++i) {
      keep(now.joints[i] - kJointRoom, joint_slopes[i] * Joints::Unit(q.size(), i));
    }
    if (in_box) keep(now.box - kBoxRoom, box_slope);
    keep(now.parallel - kSingularityRoom, parallel_slope);
  }
  return velocity;
}

Joints at_most(const Joints& velocity, double speed) {
  return velocity * std::min(1.0, speed / velocity.cwiseAbs().maxCoeff());
}

}  // namespace

std::optional<Joints> WayIn::lead(const Envelope& envelope, const RobotState& state,
                                  const Joints& wanted, double speed) noexcept {
  if (phase_ == Phase::kStarting) {
    phase_ = envelope.clearly_outside(state) ? Phase::kLeading : Phase::kWatching;
  }
  // A task that wants no motion gets none.
  if (wanted.size() != state.destination.size()) return std::nullopt;
  if (phase_ == Phase::kWatching && stalled_ > 0 && !heads_for_centre(envelope, state, wanted)) {
    stalled_ = 0;
  }
  if (phase_ == Phase::kWatching && stalled_ > kCrawlTime) {
    phase_ = centre_in_sight(envelope, state.destination_pose) ? Phase::kDone : Phase::kLeading;
    stalled_ = 0;
  }
  // If the way in is barred, the task may know another.
  if (leading() && (stalled_ > kStandstillTime || is_in(envelope, state))) phase_ = Phase::kDone;
  if (!leading()) return std::nullopt;
  const Joints straight = at_most(kWayInGain * (*envelope.home() - state.destination), speed);
  return at_most(slide(envelope, state, straight), speed);
}

void WayIn::moved(const Joints& velocity, Reason limited, double step) noexcept {
  const bool barred = limited == Reason::kJointLimit || limited == Reason::kSingularity;
  const bool stalls = leading() ? velocity.isZero(kStandstill) : barred && velocity.isZero(kCrawl);
  stalled_ = stalls ? stalled_ + step : std::max(stalled_ - step, 0.0);
}

}  // namespace parvis
