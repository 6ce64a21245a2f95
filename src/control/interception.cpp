#include "control/interception.hpp"

#include <algorithm>
#include <utility>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr int kPassageSamples = 32;
constexpr int kInterceptSteps = 12;
constexpr int kInterceptBisections = 5;
constexpr int kMoveSamples = 12;
constexpr Duration kFineEnough = from_seconds(1.5 * kMs);

// A plan keeps further from each limit than the Guard does, which therefore need not act.
constexpr double kRangeMargin = 1 * kDeg;
constexpr double kOvertravelShare = 0.8;
constexpr double kSingularityFactor = 1.1;
// The rest is for the ends of a move, where the command's acceleration should jump.
constexpr double kJerkShare = 0.5;

Time part_way(Time from, Time until, double share) {
  return from + from_seconds(share * to_seconds(until - from));
}

bool is_usable(const TrajectoryPoint& point, int size) {
  return std::ranges::all_of(
      std::array{&point.position, &point.velocity, &point.acceleration},
      [size](const RobotVector* vector) { return vector->size() == size && vector->allFinite(); });
}

}  // namespace

TrajectoryPoint TargetMotion::at(Time when) const noexcept {
  const double t = to_seconds(when - time);
  return {point.position + t * (point.velocity + t / 2 * point.acceleration),
          point.velocity + t * point.acceleration, point.acceleration};
}

QuinticSegment::QuinticSegment(const TargetMotion& motion) noexcept
    : start_(motion.time), end_(motion) {}

QuinticSegment::QuinticSegment(Time start, const TrajectoryPoint& from, const TargetMotion& motion,
                               Time arrival) noexcept
    : start_(start), end_{arrival, motion.at(arrival)} {
  // What the start's own parabola leaves to be made up, in position, velocity and acceleration.
  const double T = to_seconds(arrival - start);
  const TrajectoryPoint drift = TargetMotion{start, from}.at(arrival);
  const RobotVector x = end_.point.position - drift.position;
  const RobotVector v = (end_.point.velocity - drift.velocity) * T;
  const RobotVector a = (end_.point.acceleration - drift.acceleration) * (T * T / 2);
  const double cube = T * T * T;
  coefficients_ = {from.position,
                   from.velocity,
                   from.acceleration / 2,
                   (10 * x - 4 * v + a) / cube,
                   (7 * v - 15 * x - 2 * a) / (cube * T),
                   (6 * x - 3 * v + a) / (cube * T * T)};
}

TrajectoryPoint QuinticSegment::at(Time time) const noexcept {
  if (time >= end_.time || start_ >= end_.time) return end_.at(time);
  const double t = std::max(to_seconds(time - start_), 0.0);
  const auto& c = coefficients_;
  return {led_position(t, 0),
          c[1] + t * (2 * c[2] + t * (3 * c[3] + t * (4 * c[4] + t * 5 * c[5]))),
          2 * c[2] + t * (6 * c[3] + t * (12 * c[4] + t * 20 * c[5]))};
}

RobotVector QuinticSegment::led_position(double t, double lead) const noexcept {
  RobotVector sum = coefficients_[0];
  double power = 1;
  for (int k = 1; k < std::ssize(coefficients_); ++k, power *= t) {
    sum += power * (t + k * lead) * coefficients_[k];
  }
  return sum;
}

std::string_view name_of(InterceptFailure decline) {
  constexpr std::array<std::string_view, 5> kNames{"none", "out_of_reach", "too_fast", "too_late",
                                                   "bad_input"};
  return kNames.at(static_cast<std::size_t>(decline));
}

InterceptionPlanner::InterceptionPlanner(RobotModel model, double effort,
                                         const LimiterOptions& limits)
    : model_(std::move(model)), effort_(effort), limits_(limits) {}

// Negative inside the box and the part of its overtravel that a plan may use.
double InterceptionPlanner::outside_box(const Pose& pose) const noexcept {
  return model_.work_box.outside(model_.mechanism->position_of(pose)) -
         kOvertravelShare * limits_.overtravel;
}

std::optional<Joints> InterceptionPlanner::joints_at(const Pose& pose,
                                                     double outside) const noexcept {
  if (!(outside_box(pose) <= outside)) return {};
  auto q = model_.mechanism->inverse(pose);
  if (!q || (model_.joint_limits && !model_.joint_limits->contains(*q, kRangeMargin))) return {};
  return q;
}

bool InterceptionPlanner::is_regular(const Joints& q, const Pose& pose) const noexcept {
  const SingularityDistance distance = model_.mechanism->singularity_distance(q, pose);
  return std::min(distance.serial, distance.parallel) >=
         kSingularityFactor * limits_.min_singularity;
}

bool InterceptionPlanner::reaches(const Pose& pose) const noexcept {
  if (pose.size() != model_.mechanism->joint_count()) return false;
  const auto q = joints_at(pose, 0);
  return q && is_regular(*q, pose);
}

// The limits hold for the command, which leads the motion by the drive's lag.
std::optional<InterceptionPlanner::Posture> InterceptionPlanner::commanded(
    const TrajectoryPoint& point) const noexcept {
  const Pose pose = point.position + model_.lag * point.velocity;
  const auto q = joints_at(pose, 0);
  if (!q || !is_regular(*q, pose)) return {};
  return Posture{*q, model_.mechanism->jacobians(*q, pose).joint_velocity(
                         point.velocity + model_.lag * point.acceleration)};
}

// From just before the target first enters the box to just after it last leaves.
std::optional<std::pair<Time, Time>> InterceptionPlanner::passage(const TargetMotion& motion,
                                                                  Time from,
                                                                  Time until) const noexcept {
  const auto sample = [&](int i) {
    return part_way(from, until, std::clamp(1.0 * i / kPassageSamples, 0.0, 1.0));
  };
  const auto inside = [&](int i) { return outside_box(motion.at(sample(i)).position) <= 0; };
  int first = 0;
  int last = from == until ? 0 : kPassageSamples;
  while (first <= last && !inside(first)) ++first;
  if (first > last) return {};
  while (last > first && !inside(last)) --last;
  return std::pair{sample(first - 1), sample(last + 1)};
}

InterceptFailure InterceptionPlanner::can_follow(const TargetMotion& motion, Time from,
                                                 double seconds, double effort) const noexcept {
  // A tick at least, over which the acceleration shows.
  const double step = std::max(seconds / 2, model_.period);
  InterceptFailure verdict = InterceptFailure::kNone;
  std::optional<Posture> last;
  for (int i = 0; i <= (seconds > step ? 2 : 1); ++i) {
    const auto posture = commanded(motion.at(from + from_seconds(i * step)));
    if (!posture) return InterceptFailure::kOutOfReach;
    const double change =
        last ? excess(posture->velocity - last->velocity, model_.joint_acceleration) / step : 0;
    if (!(std::max(excess(posture->velocity, model_.joint_speed), change) <= effort)) {
      verdict = InterceptFailure::kTooFast;
    }
    last = posture;
  }
  if (verdict != InterceptFailure::kNone) return verdict;

  // Braking takes T = |v| / a, and covers v T / 2. A jerk limit adds a / j to T.
  const double ramp =
      model_.limits_jerk() ? excess(model_.joint_acceleration, model_.joint_jerk) : 0;
  const double braking = excess(last->velocity, model_.joint_acceleration) / effort + ramp;
  const Joints q = last->q + last->velocity * (braking / 2);
  const auto rest = model_.mechanism->forward_near(q, motion.at(from).position);
  return rest && reaches(*rest) ? InterceptFailure::kNone : InterceptFailure::kTooFast;
}

// By differences of the joint angles at even steps.
bool InterceptionPlanner::can_make(const QuinticSegment& move, Time start,
                                   double effort) const noexcept {
  const double step = to_seconds(move.arrival() - start) / kMoveSamples;
  // A robot that starts outside the box, or above its share of the speed, may come back.
  const double outside = std::max(outside_box(move.led_position(0, model_.lag)), 0.0);
  double max_speed = effort;
  std::array<Pose, kMoveSamples + 1> poses;
  std::array<Joints, kMoveSamples + 1> q;
  Joints acceleration;
  for (int i = 0; i <= kMoveSamples; ++i) {
    poses[i] = move.led_position(i * step, model_.lag);
    const auto joints = joints_at(poses[i], outside);
    if (!joints) return false;
    q[i] = *joints;
    if (i == 0) continue;
    const double speed = excess(q[i] - q[i - 1], model_.joint_speed) / step;
    if (i == 1) max_speed = std::clamp(speed, effort, 1.0);
    if (speed > max_speed) return false;
    if (i == 1) continue;
    const Joints before =
        std::exchange(acceleration, (q[i] - 2 * q[i - 1] + q[i - 2]) / (step * step));
    if (excess(acceleration, model_.joint_acceleration) > effort) return false;
    if (i > 2 && model_.limits_jerk() &&
        excess(acceleration - before, model_.joint_jerk) / step > kJerkShare * effort) {
      return false;
    }
    // No difference lies on an end, where a short move's jerk asks most.
    if (i == 3 && excess(2 * before - acceleration, model_.joint_acceleration) > 1) return false;
    if (i == kMoveSamples && excess(2 * acceleration - before, model_.joint_acceleration) > 1) {
      return false;
    }
  }
  // Last, since it is dear and seldom fails.
  for (int i = 2; i < kMoveSamples; i += 2) {
    if (!is_regular(q[i], poses[i])) return false;
  }
  return true;
}

// If `time` fits it becomes the best. Until one does, the reason kept is that of the time that came
// nearest to fitting.
bool InterceptionPlanner::try_time(Time now, const TrajectoryPoint& from,
                                   const TargetMotion& motion, const InterceptWindow& window,
                                   Time time, Interception& best) const noexcept {
  const double effort = time == window.hint ? (1 + effort_) / 2 : effort_;
  // A move that is too short fails at once, so it is tried first as soon as the reason is settled.
  const bool settled = best || best.declined == InterceptFailure::kTooLate;
  if (!settled) {
    const InterceptFailure verdict = can_follow(motion, time, window.follow, effort);
    best.declined = std::max(
        best.declined, verdict == InterceptFailure::kNone ? InterceptFailure::kTooLate : verdict);
    if (verdict != InterceptFailure::kNone) return false;
  }
  const QuinticSegment move(now, from, motion, time);
  if (!can_make(move, now, effort) ||
      (settled && can_follow(motion, time, window.follow, effort) != InterceptFailure::kNone)) {
    return false;
  }
  best = {InterceptFailure::kNone, move};
  return true;
}

Interception InterceptionPlanner::plan(Time now, const TrajectoryPoint& from,
                                       const TargetMotion& motion,
                                       const InterceptWindow& window) const noexcept {
  const auto declined = [](InterceptFailure why) { return Interception{why, QuinticSegment()}; };
  const int size = model_.mechanism->joint_count();
  if (!is_usable(from, size) || !is_usable(motion.point, size) || !std::isfinite(window.follow)) {
    return declined(InterceptFailure::kBadInput);
  }
  const Time soonest = std::max(window.earliest, now + from_seconds(model_.period));
  if (window.latest < soonest) return declined(InterceptFailure::kTooLate);
  const auto span = passage(motion, soonest, window.latest);
  if (!span) return declined(InterceptFailure::kOutOfReach);

  Interception best = declined(InterceptFailure::kOutOfReach);
  const auto fits = [&](Time time) { return try_time(now, from, motion, window, time, best); };

  // The steps grow, since the answer is usually near the start.
  const auto [first, last] = *span;
  Time low = first;
  for (int i = 0; i <= (first == last ? 0 : kInterceptSteps); ++i) {
    const Time time = part_way(first, last, 1.0 * i * i / (kInterceptSteps * kInterceptSteps));
    if (window.hint && *window.hint > low && *window.hint < time && fits(*window.hint)) break;
    if (fits(time)) break;
    low = time;
  }
  for (int i = 0; best && i < kInterceptBisections && best.move.arrival() - low > kFineEnough;
       ++i) {
    const Time middle = part_way(low, best.move.arrival(), 0.5);
    if (!fits(middle)) low = middle;
  }
  return best;
}

}  // namespace parvis
