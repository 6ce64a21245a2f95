#include "calibration/drive_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "calibration/least_squares.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// A richer model must leave at most this share of the simpler one's RMS.
constexpr double kClearlyBetter = 0.75;

// By Gauss-Newton, over the logarithm of the lag, the dead time's share and the damping.
ResponseFit refined(const std::vector<Timed>& velocities, const std::vector<Timed>& readings,
                    const ResponseFit& start) {
  const auto model_of = [&](const double* x) {
    ResponseFit fit{start.lag * std::exp(x[0]), {x[1]}};
    if (start.response.damping) fit.response.damping = x[2];
    return fit;
  };
  LeastSquares problem;
  problem.shared =
      Eigen::Vector3d(0, start.response.dead_share, start.response.damping.value_or(1));
  if (!start.response.damping) problem.held = {2};
  const int size = 3 * static_cast<int>(readings.size());
  const auto evaluate = [&](const double* x, const double* /*own*/, double* residuals) {
    // The dead time may stray a little below 0 on the way.
    if (std::abs(x[0]) > 2 || x[1] < -0.2 || x[1] > 0.95 || x[2] < 0.1 || x[2] > 2) return false;
    const ResponseFit fit = model_of(x);
    Eigen::Map<Eigen::MatrixXd>(residuals, 3, size / 3) =
        unexplained(response_to(velocities, fit.response, fit.lag), readings,
                    fit.response.dead_time(fit.lag)) /
        kDeg;
    return true;
  };
  problem.terms.push_back({size, evaluate, {}});
  std::ignore = problem.solve(30);
  problem.shared[1] = std::max(problem.shared[1], 0.0);
  ResponseFit fit = model_of(problem.shared.data());
  fit.rms = problem.residuals(problem.terms[0]).norm() * kDeg / std::sqrt(size / 3);
  return fit;
}

}  // namespace

ResponseFit fit_response(const std::vector<Timed>& velocities, const std::vector<Timed>& readings,
                         const TimeFit& first_order, const DriveResponse& stated) {
  ResponseFit best{first_order.seconds, {}};
  if (stated.damping) return refined(velocities, readings, {std::max(best.lag, 1 * kMs), stated});
  // A drive that is there within a tick or two shows no shape.
  if (best.lag < 2 * (velocities[1].time - velocities[0].time)) {
    return best;
  }
  best.rms = unexplained(response_to(velocities, {}, best.lag), readings, 0).norm() /
             std::sqrt(readings.size());
  for (const DriveResponse& shape : {DriveResponse{0.3}, DriveResponse{0.3, 0.5}}) {
    const ResponseFit fit = refined(velocities, readings, {first_order.seconds, shape});
    if (fit.rms < kClearlyBetter * best.rms) best = fit;
  }
  return best;
}

std::vector<Timed> behind_backlash(std::vector<Timed> readings, double backlash) {
  for (std::size_t i = 1; i < readings.size(); ++i) {
    const Eigen::Array3d motors = readings[i].value;
    readings[i].value =
        readings[i - 1].value.array().max(motors - backlash / 2).min(motors + backlash / 2);
  }
  return readings;
}

std::vector<Timed> behind_lag(std::vector<Timed> commands, double lag) {
  Timed command = commands.empty() ? Timed{} : commands.front();
  for (std::size_t i = 1; i < commands.size() && lag > 0; ++i) {
    const Eigen::Vector3d held = (command.value + commands[i].value) / 2;
    const double left = std::exp((command.time - commands[i].time) / lag);
    command = commands[i];
    commands[i].value = held + left * (commands[i - 1].value - held);
  }
  return commands;
}

double fit_backlash(const std::function<double(double)>& misfit) {
  constexpr double kStep = 0.1 * kDeg;
  constexpr double kClearlyLess = 0.9;
  std::array<double, 21> costs{};
  for (std::size_t i = 0; i < costs.size(); ++i) costs[i] = misfit(static_cast<double>(i) * kStep);
  const auto at = std::ranges::min_element(costs) - costs.begin();
  if (!(costs[at] < kClearlyLess * costs[0]) || at + 1 == std::ssize(costs)) return 0;
  // The vertex of the parabola through three points.
  const double curvature = costs[at - 1] + costs[at + 1] - 2 * costs[at];
  return kStep * (static_cast<double>(at) + (costs[at - 1] - costs[at + 1]) / (2 * curvature));
}

}  // namespace parvis
