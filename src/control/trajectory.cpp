#include "parvis/control/trajectory.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

constexpr double kMaxMove = 1e5;  // s

// The durations that fit need not be one interval: between stopping in time and turning back lies
// a gap. So this steps upward to the first that fits, and only then bisects. `hint` is tried on the
// way, for an interval narrower than a step.
template <typename Make>
CubicSegment shortest_fit(const Make& make, const TrajectoryLimits& limits, double min,
                          double hint) {
  double low = std::max(min, 1e-6);
  double high = low;
  while (high < kMaxMove && !make(high).within(limits)) {
    low = high;
    high = low < hint ? std::min(1.2 * low, hint) : 1.2 * low;
  }
  for (int i = 0; i < 12 && low < high; ++i) {
    const double middle = (low + high) / 2;
    (make(middle).within(limits) ? high : low) = middle;
  }
  return make(high);
}

}  // namespace

CubicSegment::CubicSegment(const RobotVector& position) noexcept
    : x0_(position),
      v0_(RobotVector::Zero(position.size())),
      a1_(v0_),
      a0_(v0_),
      x1_(x0_),
      v1_(v0_) {}

CubicSegment::CubicSegment(const RobotVector& x0, const RobotVector& v0, const RobotVector& x1,
                           const RobotVector& v1, double duration) noexcept
    : x0_(x0),
      v0_(v0),
      a1_((3 * (x1 - x0) - (2 * v0 + v1) * duration) / (duration * duration)),
      a0_((2 * (x0 - x1) + (v0 + v1) * duration) / (duration * duration * duration)),
      x1_(x1),
      v1_(v1),
      duration_(duration) {}

TrajectoryPoint CubicSegment::at(double t) const noexcept {
  if (t > duration_) return {x1_ + v1_ * (t - duration_), v1_, RobotVector::Zero(x1_.size())};
  t = std::max(t, 0.0);
  return {x0_ + t * (v0_ + t * (a1_ + t * a0_)), v0_ + t * (2 * a1_ + 3 * t * a0_),
          2 * a1_ + 6 * t * a0_};
}

bool CubicSegment::within(const TrajectoryLimits& limits) const noexcept {
  constexpr double kRounding = 1 + 1e-9;
  for (int i = 0; i < x0_.size(); ++i) {
    // The acceleration is linear, so it peaks at an end, and the speed peaks where it is zero.
    const double first = 2 * a1_[i];
    const double last = first + 6 * a0_[i] * duration_;
    if (!(std::max(std::abs(first), std::abs(last)) <= limits.acceleration[i] * kRounding)) {
      return false;
    }
    if (first * last >= 0) continue;
    const double peak = std::abs(v0_[i] - a1_[i] * a1_[i] / (3 * a0_[i]));
    if (peak > std::max({limits.speed[i], std::abs(v0_[i]), std::abs(v1_[i])}) * kRounding) {
      return false;
    }
  }
  return true;
}

CubicPlanner::CubicPlanner(const TrajectoryLimits& limits, double min_duration) noexcept
    : limits_(limits),
      min_duration_(min_duration),
      segment_(RobotVector::Zero(limits.speed.size())) {}

void CubicPlanner::reset(Time now, const RobotVector& position) noexcept {
  start_ = now;
  segment_ = CubicSegment(position);
}

bool CubicPlanner::move_to(Time now, const RobotVector& goal) noexcept {
  return move_to(now, goal, RobotVector::Zero(goal.size()));
}

bool CubicPlanner::move_to(Time now, const RobotVector& goal,
                           const RobotVector& velocity) noexcept {
  if (goal.size() != limits_.speed.size() || !goal.allFinite() || !velocity.allFinite()) {
    return false;
  }
  const TrajectoryPoint end = segment_.at(segment_.duration() + 1);
  if (end.position == goal && end.velocity == velocity && velocity.isZero(0)) return true;

  // A goal at the speed limit could never be caught up with.
  const double excess = velocity.cwiseAbs().cwiseQuotient(0.95 * limits_.speed).maxCoeff();
  const RobotVector v1 = velocity / std::max(excess, 1.0);
  const TrajectoryPoint from = at(now);
  const CubicSegment next = shortest_fit(
      [&](double T) { return CubicSegment(from.position, from.velocity, goal + v1 * T, v1, T); },
      limits_, min_duration_, to_seconds(arrival() - now));
  if (!next.within(limits_)) return false;
  segment_ = next;
  start_ = now;
  return true;
}

TrajectoryPoint CubicPlanner::at(Time time) const noexcept {
  return segment_.at(to_seconds(time - start_));
}

}  // namespace parvis
