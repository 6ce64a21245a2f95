#include "control/lag_estimator.hpp"

#include <Eigen/LU>
#include <cmath>
#include <utility>

#include "core/median.hpp"

namespace parvis {
namespace {

constexpr double kBandCentre = 25;  // rad/s, below any servo's resonance

// The filtered speed, in rad/s, peaks at 0.22 of a sudden change of speed. Weaker motion tells more
// of friction than of lag. Stronger counts no more, since the drive may be at its own limits.
constexpr double kMinExcitation = 0.025;
constexpr double kFullExcitation = 0.2;

// In units of that speed squared, times seconds. A change of 1 rad/s brings 0.004.
constexpr double kPriorWeight = 5e-5;
constexpr double kMaxWeight = 0.08;

constexpr double kUsualLag = 0.02;

// Four first-order stages, by the trapezoid rule. The difference of two is the later one's rate.
void pass_low(std::array<double, 5>& stages, double input, double dt) {
  const double gain = kBandCentre * dt / (1 + kBandCentre * dt / 2);
  double before = std::exchange(stages[0], input);
  for (std::size_t i = 1; i < stages.size(); ++i) {
    const double mean = (before + stages[i - 1]) / 2;
    before = stages[i];
    stages[i] += gain * (mean - stages[i]);
  }
}

}  // namespace

LagEstimator::LagEstimator(int joints, double lag, double acceleration_lead)
    : joints_(joints), stated_(lag, acceleration_lead * kBandCentre) {
  for (Fit& fit : fits_) solve(fit);
}

void LagEstimator::add(double dt, const Joints& command, const Joints& reading) noexcept {
  for (int i = 0; i < joints_; ++i) {
    Fit& fit = fits_[i];
    if (!running_) {
      fit.position.fill(reading[i]);
      fit.error.fill(command[i] - reading[i]);
      continue;
    }
    pass_low(fit.position, reading[i], dt);
    pass_low(fit.error, command[i] - reading[i], dt);
    learn(fit, dt);
  }
  running_ = true;
}

void LagEstimator::learn(Fit& fit, double dt) const noexcept {
  const LowPasses& q = fit.position;
  const Eigen::Vector2d motion =
      kBandCentre * Eigen::Vector2d(q[2] - 2 * q[3] + q[4], q[1] - 3 * q[2] + 3 * q[3] - q[4]);
  const double excitation = motion.norm();
  if (!(excitation > kMinExcitation)) return;

  // Cauchy's weight: what no plausible lag explains is a snag or a bad stamp.
  const double error = fit.error[3] - fit.error[4];
  const double surprise = (error - motion.dot(Eigen::Vector2d(fit.lag, fit.lead))) / excitation;
  const double plausible = 2 * fit.doubt + (0.1 + fit.prior) * kUsualLag;
  const double weight = dt / (1 + std::pow(surprise / plausible, 2)) /
                        (1 + std::pow(excitation / kFullExcitation, 2));

  const Eigen::Vector3d z(motion[0], motion[1], error - motion.dot(stated_));
  fit.sums += weight * z * z.transpose();
  // It forgets only as it learns, so that a long rest costs nothing.
  fit.sums *= std::min(1.0, kMaxWeight / (fit.sums(0, 0) + fit.sums(1, 1)));
  solve(fit);
}

void LagEstimator::solve(Fit& fit) const noexcept {
  const Eigen::Matrix2d information =
      fit.sums.topLeftCorner<2, 2>() + kPriorWeight * Eigen::Matrix2d::Identity();
  const Eigen::Matrix2d covariance = information.inverse();
  const Eigen::Vector2d change = covariance * fit.sums.topRightCorner<2, 1>();
  const Eigen::Vector3d left(-change[0], -change[1], 1);
  const double unexplained = std::max(left.dot(fit.sums * left), 0.0);

  fit.lag = stated_[0] + change[0];
  fit.lead = stated_[1] + change[1];
  fit.prior = kPriorWeight * covariance(0, 0);
  fit.doubt = fit.prior * stated_[0] + std::sqrt(unexplained / information.trace());
  fit.ringing = std::sqrt(std::max(fit.lead / kBandCentre - fit.lag * fit.lag / 4, 0.0));
}

Joints LagEstimator::distance_from(double lag) const noexcept {
  Joints distance(joints_);
  for (int i = 0; i < joints_; ++i) distance[i] = std::abs(fits_[i].lag - lag) + fits_[i].doubt;
  return distance;
}

double LagEstimator::median(double Fit::* what) const noexcept {
  std::array<double, kMaxJoints> values{};
  for (int i = 0; i < joints_; ++i) values[i] = fits_[i].*what;
  return median_in_place(std::span(values).first(joints_));
}

}  // namespace parvis
