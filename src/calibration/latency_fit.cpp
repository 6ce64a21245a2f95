#include "calibration/latency_fit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "calibration/least_squares.hpp"
#include "core/median.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::MatrixXd;
using Eigen::Vector3d;
using Signal = std::vector<Timed>;

Vector3d value_at(const Signal& signal, double time) {
  const auto after = std::ranges::upper_bound(signal, time, {}, &Timed::time);
  if (after == signal.begin()) return signal.front().value;
  if (after == signal.end()) return signal.back().value;
  const Timed& before = *(after - 1);
  return before.value +
         (after->value - before.value) * (time - before.time) / (after->time - before.time);
}

Eigen::VectorXd misses(const Signal& cause, const Signal& seen, double delay) {
  return unexplained(cause, seen, delay).colwise().squaredNorm();
}

// The least of `cost`, a sum of `count` squared misses: first among `trials`, then between them.
TimeFit search(const std::function<double(double)>& cost, const std::vector<double>& trials,
               double count) {
  TimeFit fit;
  for (const double trial : trials) fit.curve.emplace_back(trial, std::sqrt(cost(trial) / count));
  const auto height = [](const Eigen::Vector2d& point) { return point.y(); };
  const auto best = std::ranges::min_element(fit.curve, {}, height);
  fit.seconds = best->x();
  fit.rms = best->y();
  if (best == fit.curve.begin() || best + 1 == fit.curve.end()) {
    fit.rejection = fmt::format("it is not between {:g} and {:g} ms", trials.front() / kMs,
                                trials.back() / kMs);
  } else {
    // To the vertex of the parabola through three points, twice.
    double curvature = 0;
    for (double step = ((best + 1)->x() - (best - 1)->x()) / 2, round = 0; round < 2;
         ++round, step /= 2) {
      const double below = cost(fit.seconds - step);
      const double above = cost(fit.seconds + step);
      curvature = (below + above - 2 * cost(fit.seconds)) / (step * step);
      if (curvature > 0)
        fit.seconds -= std::clamp((above - below) / (2 * step * curvature), -step, step);
    }
    fit.rms = std::sqrt(cost(fit.seconds) / count);
    fit.sigma = fit.rms * std::sqrt(2 / curvature);
    if (!(fit.sigma < 3 * kMs)) fit.rejection = "the motion is lost in the noise";
  }
  if (!(fit.rms < 0.3 * std::ranges::max_element(fit.curve, {}, height)->y())) {
    fit.rejection = "what was measured does not follow the robot's motion";
  }
  return fit;
}

TimeFit too_few(std::size_t count) {
  TimeFit fit;
  fit.rejection = fmt::format("{} measurements are too few", count);
  return fit;
}

constexpr std::size_t kMinCount = 30;
constexpr double kMinFittedLag = 1e-6;

}  // namespace

MatrixXd unexplained(const Signal& cause, const Signal& seen, double delay) {
  MatrixXd given(5, seen.size());
  MatrixXd wanted(3, seen.size());
  for (int i = 0; const Timed& one : seen) {
    given.col(i) << value_at(cause, one.time - delay) - cause[0].value, one.time - seen[0].time, 1;
    wanted.col(i++) = one.value;
  }
  const MatrixXd mixed = wanted * given.transpose();
  const MatrixXd map = mixed * covariance_from(given * given.transpose());
  wanted -= map * given;
  return wanted;
}

Signal response_to(const Signal& velocities, const DriveResponse& response, double lag) {
  Signal modelled{{velocities[0].time}};
  Joints set_point = Joints::Zero(3);
  DriveResponse::State state{set_point, set_point};
  for (std::size_t i = 1; i < velocities.size(); ++i) {
    const double dt = velocities[i].time - velocities[i - 1].time;
    if (dt <= 0) continue;
    const Joints next = set_point + velocities[i - 1].value * dt;
    response.advance(state, set_point, next, dt, lag);
    set_point = next;
    modelled.push_back({velocities[i].time, state.position});
  }
  return modelled;
}

TimeFit fit_delay(const Signal& poses, const Signal& pixels) {
  if (std::min(poses.size(), pixels.size()) < kMinCount) return too_few(pixels.size());
  std::vector<double> trials;
  for (int ms = -300; ms <= 1000; ms += 10) trials.push_back(ms * kMs);
  const auto fit = [&](const Signal& seen) {
    return search([&](double delay) { return misses(poses, seen, delay).sum(); }, trials,
                  static_cast<double>(seen.size()));
  };
  // Again without the frames in which the mark was misread.
  const Eigen::VectorXd first = misses(poses, pixels, fit(pixels).seconds);
  const double limit = 16 * median_of({first.begin(), first.end()});
  Signal clear;
  for (int i = 0; const Timed& pixel : pixels) {
    if (first[i++] <= limit) clear.push_back(pixel);
  }
  return fit(clear);
}

TimeFit fit_lag(const Signal& velocities, const Signal& readings) {
  if (std::min(velocities.size(), readings.size()) < kMinCount) return too_few(readings.size());
  const auto cost = [&](double lag) {
    // A lag below 0 is a lead, which lets the search close in on 0 from both sides.
    const double lead = std::max(kMinFittedLag - lag, 0.0);
    return misses(response_to(velocities, {}, lag + lead), readings, -lead).sum();
  };
  std::vector<double> trials;
  for (int i = -2; i <= 45; ++i) trials.push_back(i * (1 + i * i / 200.0) * kMs);
  return search(cost, trials, static_cast<double>(readings.size()));
}

}  // namespace parvis
