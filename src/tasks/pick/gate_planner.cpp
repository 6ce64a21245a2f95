#include "tasks/pick/gate_planner.hpp"

#include <utility>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr int kGateRounds = 5;
constexpr int kTravelSamples = 6;
constexpr double kMinRise = 1 * kMm;
constexpr double kCloseEnough = 0.2 * kMm;

RobotModel without_lag(RobotModel robot) {
  robot.lag = 0;
  return robot;
}

}  // namespace

BangBang::State Gate::at(Time time) const noexcept {
  double t = to_seconds(time - start);
  for (const BangBang& leg : std::span(legs).first<2>()) {
    if (t < leg.duration()) return leg.at(t);
    t -= leg.duration();
  }
  return legs[2].at(t);
}

/// Where a rise ends, or a descent begins.
struct GatePlanner::Corner {
  Joints q;
  Joints drift;
  Joints up;             // the joints' speeds for 1 m/s upward
  double max_speed = 0;  // upward, that the leg below it allows
  double time = 0;       // roughly, of that leg
};

GatePlanner::GatePlanner(const RobotModel& robot, double level, double effort,
                         const LimiterOptions& limits)
    : mechanism_(robot.mechanism),
      middle_(mechanism_->pose_at(robot.work_box.centre)),
      reach_(without_lag(robot), effort, limits),
      limits_{effort * robot.joint_speed, effort * robot.joint_acceleration},
      level_(level),
      effort_(effort) {}

std::optional<Joints> GatePlanner::joints_at(const Vector3d& p_BT) const noexcept {
  return mechanism_->inverse(mechanism_->pose_at(p_BT));
}

std::optional<Vector3d> GatePlanner::place_at(const Joints& q) const noexcept {
  const auto pose = mechanism_->forward_near(q, middle_);
  return pose ? std::optional(mechanism_->position_of(*pose)) : std::nullopt;
}

bool GatePlanner::reaches(const Vector3d& p_BT) const noexcept {
  return reach_.reaches(mechanism_->pose_at(p_BT));
}

std::optional<TargetMotion> GatePlanner::in_joints(const TargetMotion& motion) const noexcept {
  constexpr double kStep = 0.02;
  const auto at = [&](double t) {
    return joints_at(motion.at(motion.time + from_seconds(t)).position);
  };
  const auto before = at(-kStep);
  const auto q = at(0);
  const auto after = at(kStep);
  if (!before || !q || !after) return {};
  return TargetMotion{
      motion.time,
      {*q, (*after - *before) / (2 * kStep), (*after - 2 * *q + *before) / (kStep * kStep)}};
}

// Above `foot`, where the joints are at `q`. The belt moves it on while the robot rises, with
// `sense` 1, and has yet to while it descends, with -1.
std::optional<GatePlanner::Corner> GatePlanner::corner(const Vector3d& foot, const Joints& q,
                                                       const Vector3d& drift, double z,
                                                       double sense) const noexcept {
  const double height = std::max(z - foot.z(), kMinRise);
  const auto above = joints_at(foot + Vector3d(0, 0, height));
  if (!above) return {};
  const double time = 1.7 * std::sqrt(excess(*above - q, limits_.acceleration));
  const Pose pose = mechanism_->pose_at(foot + Vector3d(0, 0, height) + sense * time * drift);
  const auto there = mechanism_->inverse(pose);
  if (!there) return {};
  const Jacobians J = mechanism_->jacobians(*there, pose);
  Corner result{*there, J.joint_velocity(mechanism_->pose_at(drift)),
                J.joint_velocity(mechanism_->pose_at(Vector3d::UnitZ())), 0, time};
  const double spare_speed = std::max(1 - excess(result.drift, limits_.speed), 0.0);
  result.max_speed = 0.8 * std::min(std::sqrt(2 * height / excess(result.up, limits_.acceleration)),
                                    spare_speed / excess(result.up, limits_.speed));
  return result;
}

std::optional<Gate> GatePlanner::shape(const Question& question, const Vector3d& start,
                                       const Guess& guess) const noexcept {
  const TrajectoryPoint goal = question.goal.at(guess.arrival);
  const Pose landing = mechanism_->pose_at(goal.position);
  const auto q = mechanism_->inverse(landing);
  if (!q) return {};
  const BangBang::State end{
      *q, mechanism_->jacobians(*q, landing).joint_velocity(mechanism_->pose_at(goal.velocity))};
  const double z = level_ + guess.raise;
  const auto first = corner(start, question.from.x, question.drift, z, 1);
  const auto second = corner(goal.position, *q, goal.velocity, z, -1);
  const auto middle = first && second ? place_at((first->q + second->q) / 2) : std::nullopt;
  if (!middle) return {};

  // Left at the upward speed w, an arch of T seconds is w T / 4 high.
  const double waiting = to_seconds(question.earliest - question.now) - first->time - second->time;
  const double min_time = std::max(question.min_travel, waiting);
  const Joints way = second->q - first->q;
  const double time = std::max({2 * std::sqrt(excess(way, limits_.acceleration)),
                                excess(way, limits_.speed), min_time, 1 * kMs});
  const double speed = 4 * (std::max(z - middle->z(), 0.0) + kMinRise) / time;
  const BangBang::State up{first->q, first->drift + std::min(speed, first->max_speed) * first->up};
  const BangBang::State down{second->q,
                             second->drift - std::min(speed, second->max_speed) * second->up};
  const auto rise = BangBang::quickest(question.from, up, limits_);
  const auto travel = BangBang::quickest(up, down, limits_, min_time);
  const auto descent = BangBang::quickest(down, end, limits_);
  if (!rise || !travel || !descent) return {};
  return Gate{question.now, {*rise, *travel, *descent}};
}

std::optional<double> GatePlanner::dip(const BangBang& travel) const noexcept {
  double lowest = HUGE_VAL;
  for (int i = 0; i <= kTravelSamples; ++i) {
    const auto place = place_at(travel.at(travel.duration() * i / kTravelSamples).x);
    if (!place || !reaches(*place)) return {};
    lowest = std::min(lowest, place->z());
  }
  return std::max(level_ - lowest, 0.0);
}

// Where the goal is met depends on when, and that on where, so it goes round until the two agree.
GatePlanner::Answer GatePlanner::plan(const Question& question) const noexcept {
  const auto start = place_at(question.from.x);
  if (!start) return {InterceptFailure::kBadInput};
  const double speed = question.goal.point.velocity.norm();
  Guess guess{std::max({question.goal.time, question.earliest, question.now})};
  for (int round = 1; round <= kGateRounds; ++round) {
    const auto gate = shape(question, *start, guess);
    if (!gate) break;
    const Time asked = std::exchange(guess.arrival, gate->arrival());
    const bool last = round == kGateRounds;
    if (speed * std::abs(to_seconds(guess.arrival - asked)) > kCloseEnough * round * round)
      continue;
    const auto deficit = dip(gate->legs[1]);
    if (!deficit) break;
    guess.raise += 1.2 * *deficit;
    if (*deficit > kCloseEnough && !last) continue;
    if (*deficit > 10 * kCloseEnough) break;

    const TrajectoryPoint goal = question.goal.at(guess.arrival);
    const auto as_pose = [&](const RobotVector& p) { return mechanism_->pose_at(p); };
    const TargetMotion course{
        guess.arrival,
        {as_pose(goal.position), as_pose(goal.velocity), as_pose(goal.acceleration)}};
    return {reach_.can_follow(course, guess.arrival, question.follow, effort_), *gate};
  }
  return {InterceptFailure::kOutOfReach};
}

std::optional<BangBang> GatePlanner::to_level(const BangBang::State& from,
                                              double min_duration) const noexcept {
  const double braking = excess(from.v, limits_.acceleration);
  const auto rest = place_at(from.x + from.v * (braking / 2));
  const auto q = rest ? joints_at({rest->x(), rest->y(), level_}) : std::nullopt;
  if (!q) return {};
  return BangBang::quickest(from, {*q, Joints::Zero(q->size())}, limits_, min_duration);
}

}  // namespace parvis
