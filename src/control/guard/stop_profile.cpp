#include "control/guard/stop_profile.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {

StopProfile::StopProfile(const CommandedMotion& from, const RobotModel& robot) noexcept
    : motion_(from), coasting_(from.velocity), smooth_(robot.limits_jerk()) {
  const auto& [velocity, acceleration] = from;
  if (!smooth_) {
    duration_ = excess(velocity, robot.joint_acceleration);
    for (int i = 0; i < velocity.size() && duration_ > 0; ++i) {
      phases_[i][0] = {duration_, -velocity[i] / duration_, 0};
    }
    return;
  }

  const double ramp = excess(robot.joint_acceleration, robot.joint_jerk);
  const Joints share = velocity.cwiseAbs() + acceleration.cwiseAbs() * ramp / 2;
  const double per_acceleration = excess(share, robot.joint_acceleration);
  const double per_jerk = excess(share, robot.joint_jerk);
  for (int i = 0; i < velocity.size(); ++i) {
    if (!(share[i] > 1e-100)) continue;
    // A joint that is turning the path gets what it needs to end that within one ramp.
    const double present = std::abs(acceleration[i]);
    const double jerk = std::max(share[i] / per_jerk, present / ramp);
    phases_[i] =
        plan(velocity[i], acceleration[i], std::max(share[i] / per_acceleration, present), jerk);
    coasting_[i] += acceleration[i] * present / (2 * jerk);
    const auto& [up, held, down] = phases_[i];
    duration_ = std::max(duration_, up.duration + held.duration + down.duration);
  }
}

// Mirrored so that it brakes downwards, at p for a time t: v + (a² - 2p²) / 2j - p t = 0.
StopProfile::Phases StopProfile::plan(double velocity, double acceleration, double max_acceleration,
                                      double max_jerk) noexcept {
  const double j = max_jerk;
  const double sign = velocity + acceleration * std::abs(acceleration) / (2 * j) < 0 ? -1 : 1;
  const double a = sign * acceleration;
  const double to_lose = std::max(sign * velocity + a * a / (2 * j), 0.0);
  const double p = std::min(std::sqrt(j * to_lose), max_acceleration);
  const double held = p > 0 ? to_lose / p - p / j : 0;
  return {{{std::max((a + p) / j, 0.0), acceleration, -sign * j},
           {std::max(held, 0.0), -sign * p, 0},
           {p / j, -sign * p, sign * j}}};
}

void StopProfile::advance(double seconds) noexcept {
  duration_ = std::max(duration_ - seconds, 0.0);
  for (int i = 0; i < motion_.velocity.size(); ++i) {
    double left = seconds;
    const Phase* running = nullptr;
    for (Phase& phase : phases_[i]) {
      const double t = std::min(left, phase.duration);
      motion_.velocity[i] += phase.gain(t);
      phase = {phase.duration - t, phase.acceleration + t * phase.jerk, phase.jerk};
      left -= t;
      if (running == nullptr && phase.duration > 0) running = &phase;
    }
    if (running == nullptr) motion_.velocity[i] = 0;
    motion_.acceleration[i] = running != nullptr && smooth_ ? running->acceleration : 0;
  }
}

Joints StopProfile::travel(double t) const noexcept {
  Joints travel = Joints::Zero(motion_.velocity.size());
  for (int i = 0; i < travel.size(); ++i) {
    double velocity = motion_.velocity[i];
    double left = t;
    for (const Phase& phase : phases_[i]) {
      const double s = std::min(left, phase.duration);
      travel[i] += s * (velocity + s * (phase.acceleration / 2 + s * phase.jerk / 6));
      velocity += phase.gain(s);
      left -= s;
    }
  }
  return travel;
}

// A joint that is turning back goes on for less than v² / a first.
JointRange StopProfile::extent(double lead) const noexcept {
  const Joints end = travel(duration_);
  JointRange range{end, end};
  for (int i = 0; i < end.size(); ++i) {
    const double v = motion_.velocity[i];
    const bool turns = v * coasting_[i] < 0;
    const double first = turns ? v * (lead + std::abs(v / motion_.acceleration[i])) : 0;
    const double last =
        end[i] + lead * (turns || std::abs(coasting_[i]) > std::abs(v) ? coasting_[i] : v);
    range.lower[i] = std::min({0.0, first, last});
    range.upper[i] = std::max({0.0, first, last});
  }
  return range;
}

// The trail obeys e' = v - e / τ. In a phase it tends to τ v - τ² v' + τ³ v''.
Joints StopProfile::trail(double t, double lag, Joints at_start) const noexcept {
  for (int i = 0; i < at_start.size(); ++i) {
    double& trail = at_start[i];
    double velocity = motion_.velocity[i];
    double left = t;
    for (const Phase& phase : phases_[i]) {
      const double s = std::min(left, phase.duration);
      if (s <= 0) continue;
      const auto steady = [&](double u) {
        const double acceleration = phase.acceleration + u * phase.jerk;
        return lag * (velocity + phase.gain(u) - lag * (acceleration - lag * phase.jerk));
      };
      trail = steady(s) + (trail - steady(0)) * std::exp(-s / lag);
      velocity += phase.gain(s);
      left -= s;
    }
    if (left > 0) trail *= std::exp(-left / lag);
  }
  return at_start;
}

Joints StoppingPath::travel(double t) const noexcept {
  return stop.motion().velocity * std::min(t, lead) + stop.travel(std::max(t - lead, 0.0));
}

Joints StoppingPath::joints_at(double t) const noexcept {
  const Joints steady = state.lag * stop.motion().velocity;
  const Joints trail = steady + (state.trail - steady) * std::exp(-std::min(t, lead) / state.lag);
  return state.position + state.trail + travel(t) -
         stop.trail(std::max(t - lead, 0.0), state.lag, trail);
}

double time_with_way_left(double left, double duration, double lag) noexcept {
  return duration * (1 - std::sqrt(left)) - (lag > 0 ? lag * std::log(std::max(left, 1e-9)) : 0);
}

}  // namespace parvis
