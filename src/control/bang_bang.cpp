#include "control/bang_bang.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

constexpr double kBangRounding = 1 + 1e-9;

// For one coordinate that is to go `way`, from the speed v0 to v1.
double min_bang_time(double way, double v0, double v1, double speed, double acceleration) {
  // It speeds up first if it has further to go than it would in changing its speed directly.
  const double direct = (v0 + v1) / 2 * std::abs(v1 - v0) / acceleration;
  const double sign = way >= direct ? 1 : -1;
  const double peak_squared = sign * way * acceleration + (v0 * v0 + v1 * v1) / 2;
  const double peak = std::min(std::sqrt(std::max(peak_squared, 0.0)), speed);
  const double coasting = peak == speed ? (peak_squared - speed * speed) / acceleration / speed : 0;
  return (2 * peak - sign * (v0 + v1)) / acceleration + coasting;
}

}  // namespace

// Without coasting, a solves a² T² - 4 a e - (v1 - v0)² = 0, where e is what the way exceeds that
// at the mean of the two speeds by.
bool BangBang::fit(double duration, const TrajectoryLimits& limits) noexcept {
  const double T = duration_ = duration;
  for (int i = 0; i < from_.x.size(); ++i) {
    const double v0 = from_.v[i];
    const double v1 = to_.v[i];
    const double way = to_.x[i] - from_.x[i];
    const double excess = way - (v0 + v1) / 2 * T;
    const double root = std::hypot(2 * excess, T * (v1 - v0));
    double a = (2 * excess + std::copysign(root, excess)) / (T * T);
    double peak = (a * T + v0 + v1) / 2;
    if (std::abs(peak) > limits.speed[i] * kBangRounding) {
      peak = std::copysign(limits.speed[i], a);
      const double spare = peak * T - way;
      if (!(spare * a > 0)) return false;
      a = (std::pow(peak - v0, 2) + std::pow(peak - v1, 2)) / (2 * spare);
    }
    if (!(std::abs(a) <= limits.acceleration[i] * kBangRounding)) return false;
    profiles_[i] = a == 0 ? Profile{} : Profile{a, (peak - v0) / a, (peak - v1) / a};
  }
  return true;
}

std::optional<BangBang> BangBang::quickest(const State& from, const State& to,
                                           const TrajectoryLimits& limits,
                                           double min_duration) noexcept {
  constexpr int kMaxStretches = 24;
  double duration = std::max(min_duration, 1e-6);
  for (int i = 0; i < from.x.size(); ++i) {
    if (!(std::max(std::abs(from.v[i]), std::abs(to.v[i])) <= limits.speed[i])) return {};
    duration = std::max(duration, min_bang_time(to.x[i] - from.x[i], from.v[i], to.v[i],
                                                limits.speed[i], limits.acceleration[i]));
  }
  BangBang move(from);
  move.to_ = to;
  // A moving coordinate may be able to arrive sooner and later, but not just then.
  for (int i = 0; i <= kMaxStretches; duration *= 1 + 0.02 * ++i) {
    if (move.fit(duration * kBangRounding, limits)) return move;
  }
  return {};
}

BangBang::State BangBang::at(double t) const noexcept {
  if (t <= 0) return {from_.x + t * from_.v, from_.v};
  const double left = duration_ - t;
  State state{to_.x - left * to_.v, to_.v};
  for (int i = 0; left > 0 && i < state.x.size(); ++i) {
    const auto [a, ramp, brake] = profiles_[i];
    if (left < brake) {
      state.x[i] -= a * left * left / 2;
      state.v[i] += a * left;
    } else {
      const double ramped = std::min(t, ramp);
      state.x[i] = from_.x[i] + from_.v[i] * t + a * ramped * (t - ramped / 2);
      state.v[i] = from_.v[i] + a * ramped;
    }
  }
  return state;
}

}  // namespace parvis
