#include "control/guard/envelope.hpp"

#include <Eigen/LU>
#include <utility>

#include "robot/axes.hpp"

namespace parvis {
namespace {

// Room for a drive that follows its command less than perfectly.
constexpr double kJointMargin = 0.5 * kDeg;
constexpr double kBoxTolerance = 2 * kMm;
constexpr double kFarFromParallel = 0.3;
// A stopping path is looked at this often.
constexpr double kProbeSpacing = 2 * kDeg;
constexpr int kMaxProbes = 24;
// Joints that trail their command by less than this cut no corner worth a look.
constexpr double kShortTrail = 3 * kDeg;

double parallel_determinant(const Jacobians& J) { return legs_block(J.Jx).determinant(); }

// The pose that the joints come to on turning from `from`, where it is `near`, to `q`. Past a fold
// the kinematics may find one of another assembly, which then does not lead back.
template <typename From>
std::optional<Pose> follow(const Mechanism& mechanism, From from, const Pose& near,
                           const Pose& expected_move, const Joints& q) {
  constexpr double kSuspectJump = 0.2;  // m, or rad
  auto pose = mechanism.forward_near(q, near + expected_move);
  if (!pose || (*pose - near).norm() < kSuspectJump) return pose;
  const auto back = mechanism.forward_near(from(), *pose);
  return back && (*back - near).norm() < kSuspectJump / 2 ? pose : std::nullopt;
}

// Towards a parallel singularity the distance d falls as the root of the joints' own distance, so
// a fair d may be a hair's breadth for them. Returns the d that is kJointMargin of theirs from it.
double parallel_margin(const Mechanism& mechanism, const Joints& q, const Pose& pose,
                       const Jacobians& J, double distance) {
  constexpr double kNudge = 1e-7;
  if (distance > kFarFromParallel) return 0;
  const RobotMatrix Jx_inverse = J.Jx.inverse();
  double slope = 0;
  for (int i = 0; i < q.size(); ++i) {
    const SingularityDistance nudged = mechanism.singularity_distance(
        q + kNudge * Joints::Unit(q.size(), i), pose + kNudge * J.Jq(i, i) * Jx_inverse.col(i));
    slope += std::abs(nudged.parallel - distance) / kNudge;
  }
  return std::min(std::sqrt(2 * distance * slope * kJointMargin), kFarFromParallel);
}

// Whether the robot would reach a parallel singularity, where the platform is free to fall, if any
// one joint snagged and the others went on to `end`; or when it is let go, and overshoots.
bool snag_reaches_parallel(const RobotModel& robot, const StoppingPath& path, const Joints& end,
                           double overshoot, double side) {
  constexpr double kSteepest = 8;      // of d², per radian
  constexpr double kUnnoticed = 0.02;  // s, besides two ticks, before the readings show a snag
  const Mechanism& mechanism = *robot.mechanism;
  const RobotState& state = path.state;
  // The worst place to snag is the furthest from the end. A joint that turns back has yet to reach
  // it.
  Joints held = state.position - state.velocity * (kUnnoticed + 2 * robot.period);
  const JointRange extent = path.stop.extent(path.lead);
  for (const Joints& turn : {extent.lower, extent.upper}) {
    const Joints there = state.set_point + turn;
    held = ((there - end).array().abs() > (held - end).array().abs()).select(there, held);
  }
  const double way = (end - held).cwiseAbs().maxCoeff();
  if (way < kJointMargin / 2) return false;
  const double distance = mechanism.singularity_distance(state.position, state.pose).parallel;
  if (distance * distance > kSteepest * way * (1 + overshoot)) return false;
  const double min_distance = std::min(distance, kFarFromParallel / 2) / 2;
  const auto reaches = [&](const Joints& q) {
    const auto pose =
        follow(mechanism, [&] { return state.position; }, state.pose, Pose::Zero(q.size()), q);
    return !pose || parallel_determinant(mechanism.jacobians(q, *pose)) * side < 0 ||
           mechanism.singularity_distance(q, *pose).parallel < min_distance;
  };
  for (int i = 0; i < end.size(); ++i) {
    Joints q = end + (end - held) * (kJointMargin / way + state.overshoot / 2);
    q[i] = held[i];
    if (reaches(q)) return true;
    if (overshoot == 0) continue;
    q = end;
    q[i] += (end[i] - held[i]) * (kJointMargin / way + overshoot);
    if (reaches(q)) return true;
  }
  return false;
}

bool worsens(double then, double now) { return !(then >= std::min(now, 0.0)); }

Joints joint_margins(const RobotModel& robot, const Joints& q) {
  const auto& limits = robot.joint_limits;
  if (!limits) return Joints::Constant(q.size(), HUGE_VAL);
  return (q - limits->lower).cwiseMin(limits->upper - q).array() - kJointMargin;
}

// The joints end up where the command does if a snag lets go, and where the readings lead if the
// drive sags or drifts. One that snags on a velocity drive goes on from where it is, and
// drifts for a while after. Only the readings tell where that is, and a stamp may be a tick off.
bool nears_joint_limit(const RobotModel& robot, const StoppingPath& path, double overshoot) {
  if (!robot.joint_limits) return false;
  const RobotState& state = path.state;
  const JointRange extent = path.stop.extent(path.lead);
  for (int i = 0; i < extent.lower.size(); ++i) {
    const auto [low, high] =
        std::minmax({state.set_point[i], state.position[i], state.position[i] + state.trail[i]});
    const double down = extent.lower[i];
    const double up = extent.upper[i];
    const double drift = robot.mode == DriveMode::kVelocity
                             ? std::abs(state.position[i] + state.trail[i] - state.set_point[i]) +
                                   std::abs(state.velocity[i]) * robot.period
                             : 0;
    const double margin = kJointMargin + drift + overshoot * (std::abs(state.swing[i]) + up - down);
    if (!(up <= std::max(robot.joint_limits->upper[i] - margin - high, 0.0))) return true;
    if (!(down >= std::min(robot.joint_limits->lower[i] + margin - low, 0.0))) return true;
  }
  return false;
}

Reason worsened(const Envelope::Margins& then, const Envelope::Margins& now,
                Envelope::Limits limits) {
  if (worsens(then.parallel, now.parallel)) return Reason::kSingularity;
  if (limits.serial && worsens(then.serial, now.serial)) return Reason::kSingularity;
  return limits.box && worsens(then.box, now.box) ? Reason::kWorkspaceLimit : Reason::kNone;
}

}  // namespace

Envelope::Envelope(RobotModel model, const LimiterOptions& options)
    : model_(std::move(model)),
      options_(options),
      elbow_sides_(Joints::Zero(model_.mechanism->joint_count())) {
  const Mechanism& mechanism = *model_.mechanism;
  const Pose centre = mechanism.pose_at(model_.work_box.centre);
  home_ = mechanism.inverse(centre);
  if (home_) elbow_sides_ = mechanism.jacobians(*home_, centre).Jq.diagonal().cwiseSign();
}

void Envelope::start(const RobotState& state) noexcept {
  side_ = parallel_determinant(model_.mechanism->jacobians(state.position, state.pose));
}

Envelope::Margins Envelope::margins(const Joints& q, const Pose& pose) const noexcept {
  const Mechanism& mechanism = *model_.mechanism;
  const Jacobians J = mechanism.jacobians(q, pose);
  Margins result{joint_margins(model_, q)};
  Eigen::Vector3d outside =
      (mechanism.position_of(pose) - model_.work_box.centre).cwiseAbs() - model_.work_box.size / 2;
  outside.array() -= options_.overtravel;
  // A planar robot's box has no height.
  const double nearest = outside.head(is_planar(mechanism) ? 2 : 3).maxCoeff();
  result.box = nearest < 0 ? -nearest : -outside.cwiseMax(0).norm();

  // The distances have no sign, so by them alone two probes could straddle a singularity.
  const SingularityDistance distance = mechanism.singularity_distance(q, pose);
  const bool elbow_in = J.Jq.diagonal().cwiseProduct(elbow_sides_).minCoeff() < 0;
  const bool crossed = parallel_determinant(J) * side_ < 0;
  result.serial = (elbow_in ? -distance.serial : distance.serial) - options_.min_singularity;
  result.parallel =
      (crossed ? -distance.parallel : distance.parallel) -
      std::max(options_.min_singularity, parallel_margin(mechanism, q, pose, J, distance.parallel));
  return result;
}

Envelope::Limits Envelope::limits_coming_in(const RobotState& state) const noexcept {
  const Margins now = margins(state.destination, state.destination_pose);
  return {.serial = false,
          .box = now.box > -kBoxTolerance && now.serial > -options_.min_singularity};
}

bool Envelope::clearly_outside(const RobotState& state) const noexcept {
  const Margins now = margins(state.position, state.pose);
  return now.joints.minCoeff() < -kJointMargin / 2 || now.box < -kBoxTolerance ||
         std::min(now.serial, now.parallel) < -options_.min_singularity / 2;
}

template <typename Way>
Reason Envelope::obstacle_on(Way at, double length, const Pose& near,
                             Limits limits) const noexcept {
  const Mechanism& mechanism = *model_.mechanism;
  // Most probes are inside every limit, and then it does not matter where the robot is now.
  Margins now{};
  const int probes = static_cast<int>(std::min<double>(kMaxProbes, length / kProbeSpacing + 1));
  Pose pose = near;
  Pose stride = Pose::Zero(near.size());  // a good guess spares the kinematics a search
  bool now_known = false;
  for (int left = probes - 1; left >= 0; --left) {
    const Joints q = at(static_cast<double>(left) / probes);
    const auto next = follow(mechanism, [&] { return at((left + 1.0) / probes); }, pose, stride, q);
    if (!next) return Reason::kSingularity;
    stride = *next - std::exchange(pose, *next);
    const Margins then = margins(q, pose);
    Reason reason = worsened(then, now, limits);
    if (reason != Reason::kNone && !std::exchange(now_known, true)) {
      const Joints start = at(1);
      if (const auto first = mechanism.forward_near(start, near)) now = margins(start, *first);
      reason = worsened(then, now, limits);
    }
    if (reason != Reason::kNone) return reason;
  }
  return Reason::kNone;
}

// Every way that the joints may take must be free.
Reason Envelope::obstacle(const StoppingPath& path, Limits limits) const noexcept {
  const RobotState& state = path.state;
  // A joint PID that has wound up against a snag overshoots too.
  const double rebound = model_.mode == DriveMode::kTorque ? kMaxOvershoot : state.overshoot;
  if (nears_joint_limit(model_, path, rebound)) return Reason::kJointLimit;

  const double length = path.stop.peak_speed().maxCoeff() * (path.lead + path.duration()) / 2;
  const auto travel = [&](double left) {
    return path.travel(time_with_way_left(left, path.duration(), 0));
  };
  Reason reason = Reason::kNone;
  const auto check = [&](auto way, double way_length, const Pose& near) {
    if (reason == Reason::kNone) reason = obstacle_on(way, way_length, near, limits);
  };
  // The command's, `stretch` times as long, and with these shifts of its start and of its end.
  const auto check_command = [&](double stretch, const Joints& start, const Joints& end) {
    const auto way = [&](double left) -> Joints {
      return state.set_point + stretch * travel(left) + left * start + (1 - left) * end;
    };
    check(way, stretch * length, state.destination_pose);
  };
  const Joints zero = Joints::Zero(state.position.size());
  check_command(1, zero, zero);

  // A stop that changes the velocity ends elsewhere if the delay comes in its middle.
  const Joints late = path.lead * (path.stop.coasting() - path.stop.motion().velocity);
  if (!late.isZero(kJointMargin / 4)) check_command(1, zero, late);

  // A drive that rings goes past its command by a share of what it had to catch up.
  if (const double k = state.overshoot; k > 0) {
    const Joints gap = state.set_point - state.position;
    check_command(1 + k, k * gap, k * gap);
    if (!(k * (state.swing - gap)).isZero(kJointMargin / 4)) {
      check_command(1 + k, k * state.swing, k * state.swing);
    }
  }

  const double trail = state.trail.cwiseAbs().maxCoeff();
  const Joints astray = state.position + state.trail - state.set_point;
  if (trail > kShortTrail || !astray.isZero(kJointMargin / 4)) {
    const auto joints = [&](double left) {
      return path.joints_at(time_with_way_left(left, path.duration(), state.lag));
    };
    check(joints, length + trail, state.pose);
  }
  if (reason != Reason::kNone) return reason;
  const auto unsafe = [&](const Joints& end) {
    return snag_reaches_parallel(model_, path, end, rebound, side_);
  };
  const Joints end = state.set_point + travel(0);
  if (unsafe(end) || (!astray.isZero(kJointMargin / 4) && unsafe(end + astray))) {
    return Reason::kSingularity;
  }
  return Reason::kNone;
}

}  // namespace parvis
