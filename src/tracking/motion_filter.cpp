#include "tracking/motion_filter.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <limits>

namespace parvis {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

// What is assumed of a target that has only just been seen, 1σ in SI units.
constexpr double kStartPosition = 10;
constexpr double kStartSpeed = 3;
constexpr double kStartAcceleration = 20;

constexpr double kHabitSeconds = 3;
constexpr double kFirstHabitSeconds = 0.02;  // how much watching the initial shares are worth
constexpr double kOpenMind = 0.003;          // the habit that is granted to a mode never used
constexpr double kEasyChange = 0.5;          // m/s²

constexpr double kForecastSeconds = 0.1;
constexpr double kMissRate = 0.04;
constexpr double kCautionStep = 0.3;
constexpr double kMaxCaution = 4;

constexpr double kTrustedSeconds = 0.4;
constexpr double kUnwatchedDrift = 0.01;  // m/s in one second
constexpr double kUnwatchedShare = 0.1;   // of the speed, likewise

constexpr double kJumpOdds = 0.01;    // that an outlier was the target
constexpr double kNegligible = 1e-6;  // of a mode's weight

bool is_valid(const Measurement& m) {
  return m.rows >= 1 && m.rows <= 3 && m.H.topRows(m.rows).allFinite() &&
         m.z.head(m.rows).allFinite() && m.sigma.head(m.rows).allFinite() &&
         m.sigma.head(m.rows).minCoeff() > 0 && std::isfinite(m.time_sigma);
}

Measurement padded(Measurement m) {
  for (int row = m.rows; row < 3; ++row) {
    m.H.row(row).setZero();
    m.z[row] = 0;
    m.sigma[row] = 1;
  }
  return m;
}

}  // namespace

// The largest eigenvalue comes from the trigonometric solution of the characteristic cubic.
double max_sigma(const Matrix3d& covariance) noexcept {
  const double mean = covariance.trace() / 3;
  const Matrix3d B = covariance - mean * Matrix3d::Identity();
  const double size = std::sqrt(B.squaredNorm() / 6);
  if (!(size > 1e-9 * mean)) return std::sqrt(mean);
  const double cosine = std::clamp((B * B * B).trace() / (6 * size * size * size), -1.0, 1.0);
  return std::sqrt(mean + 2 * size * std::cos(std::acos(cosine) / 3));
}

double squared_sigmas(const Vector3d& error, Matrix3d covariance, bool planar) noexcept {
  if (planar) covariance(2, 2) = 1;
  return error.dot(covariance.inverse() * error);
}

MotionFilter::MotionFilter(const FilterOptions& options) noexcept
    : options_(options), modes_(modes_for(options)), noise_scale_estimator_(options.planar) {}

void MotionFilter::reset() noexcept {
  size_ = 0;
  outliers_.clear();
  reviewed_ = Time::min();
}

void MotionFilter::start(Time time, const Vector3d& position, const Matrix3d& covariance) noexcept {
  reset();
  if (!position.allFinite() || !covariance.allFinite()) return;
  begin(time, position, covariance, steps_[newest_]);
  size_ = 1;
}

void MotionFilter::begin(Time time, const Vector3d& position, const Matrix3d& covariance,
                         Step& first) const noexcept {
  const Matrix3d axes = Vector3d(1, 1, options_.planar ? 0 : 1).asDiagonal();
  double shares = 0;
  for (const MotionMode& mode : modes_) shares += mode.is_event() ? 0 : mode.share;
  first.measurement.time = time;
  first.agreement = {};
  first.age = 0;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    const MotionMode& mode = modes_[i];
    const bool rests = mode.model == MotionModel::kVelocity && mode.fade > 0;
    const double speed = rests ? mode.velocity_drift.along : kStartSpeed;
    // Among several modes, a calm one stands for a target that also starts calmly.
    const double acceleration =
        modes_.size() == 1 ? kStartAcceleration : 1.5 * mode.acceleration_drift.across;
    GaussianState& belief = first.states[i] = GaussianState();
    belief.x.head<3>() = position;
    belief.P.block<3, 3>(0, 0) = axes * covariance * axes;
    belief.P.block<3, 3>(3, 3) = axes * speed * speed;
    belief.P.block<3, 3>(6, 6) = axes * std::pow(std::min(acceleration, kStartAcceleration), 2);
    first.weights[i] = mode.is_event() ? 0 : mode.share / shares;
    first.habits[i] = first.weights[i];
  }
}

MotionFilter::Step& MotionFilter::step(std::size_t age) noexcept {
  return steps_[(newest_ + steps_.size() - age) % steps_.size()];
}

// A target tends to go back to what it has been doing, and seldom changes its acceleration at once.
MotionFilter::Weights MotionFilter::entry_shares(const Step& from,
                                                 const Vector3d& acceleration) const noexcept {
  Weights shares{};
  double total = 0;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    const Vector3d change = modes_[i].fixed_acceleration().value_or(acceleration) - acceleration;
    shares[i] = modes_[i].share * (kOpenMind + from.habits[i]) /
                (1 + change.squaredNorm() / (kEasyChange * kEasyChange));
    total += shares[i];
  }
  for (double& share : shares) share /= total;
  return shares;
}

// Whatever leaves a mode goes into one pool, from which every mode draws its share. That costs
// time in proportion to the number of modes, where a full transition matrix would cost its square.
void MotionFilter::mix(const Step& from, double dt, Step& to) const noexcept {
  const std::size_t count = modes_.size();
  Weights leaving{};
  double pooled = 0;
  GaussianState pool;
  for (std::size_t i = 0; i < count; ++i) {
    const MotionMode& mode = modes_[i];
    const double rate = mode.leave_rate * dt;
    leaving[i] = from.weights[i] * (mode.is_event() ? 1 : rate / (1 + rate));
    pooled += leaving[i];
    pool.x += leaving[i] * from.states[i].x;
  }
  if (count == 1 || pooled <= 0) {
    std::copy_n(from.states.begin(), count, to.states.begin());
    to.weights = from.weights;
    return;
  }
  pool.x /= pooled;
  for (std::size_t i = 0; i < count; ++i) {
    const double part = leaving[i] / pooled;
    if (part < 1e-12) continue;
    const GaussianState::Vector offset = from.states[i].x - pool.x;
    pool.P += part * (from.states[i].P + offset.lazyProduct(offset.transpose()));
  }
  const Weights shares = entry_shares(from, pool.x.tail<3>());
  for (std::size_t i = 0; i < count; ++i) {
    const double entering = pooled * shares[i];
    to.weights[i] = from.weights[i] - leaving[i] + entering;
    const double part = entering / to.weights[i];
    const GaussianState& own = from.states[i];
    const GaussianState::Vector offset = pool.x - own.x;
    to.states[i].x = own.x + part * offset;
    to.states[i].P = (1 - part) * own.P + part * pool.P +
                     (part * (1 - part) * offset).eval().lazyProduct(offset.transpose());
  }
}

bool MotionFilter::advance(const Step& from, const Measurement& measurement,
                           Step& to) const noexcept {
  const double dt = to_seconds(measurement.time - from.measurement.time);
  to.measurement = measurement;
  mix(from, dt, to);

  std::array<Innovation, kMaxMotionModes> agreements;
  to.agreement.distance2 = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    modes_[i].advance(to.states[i], dt);
    agreements[i] = correct(to.states[i], measurement);
    if (to.weights[i] > 0 && agreements[i].distance2 < to.agreement.distance2) {
      to.agreement = agreements[i];
    }
  }
  const double nearest = to.agreement.distance2;
  double total = 0;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    const double excess = std::clamp(agreements[i].distance2 - nearest, 0.0, 400.0);
    to.weights[i] *= std::exp(-excess / 2) / agreements[i].spread;
    total += to.weights[i];
  }
  to.age = from.age + dt;
  const double forgotten = dt / (dt + std::min(from.age + kFirstHabitSeconds, kHabitSeconds));
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    to.weights[i] /= total;
    to.habits[i] = from.habits[i] + forgotten * (to.weights[i] - from.habits[i]);
  }
  to.log_likelihood = std::log(total) - nearest / 2;
  return std::isfinite(to.log_likelihood) && nearest <= options_.gate * options_.gate;
}

void MotionFilter::keep_next() noexcept {
  newest_ = (newest_ + 1) % steps_.size();
  size_ = std::min(size_ + 1, kHistory);
}

bool MotionFilter::append(const Measurement& measurement, double rival) noexcept {
  Step& next = step(steps_.size() - 1);
  if (!advance(newest(), measurement, next) || next.log_likelihood < rival) return false;
  keep_next();
  return true;
}

// The gate widens with every outlier, and would soon let in a target that has jumped, as if it had
// flown there. So each measurement is also weighed as the sequel of the outlier before it.
double MotionFilter::log_likelihood_after_jump(const Measurement& measurement) noexcept {
  if (outliers_.empty()) return -HUGE_VAL;
  const Measurement& outlier = outliers_[outliers_.size() - 1];
  if (outlier.time > measurement.time) return -HUGE_VAL;
  start_from(outlier);
  Step& trial = step(steps_.size() - 2);
  if (!advance(step(steps_.size() - 1), measurement, trial)) return -HUGE_VAL;
  return trial.log_likelihood + std::log(kJumpOdds);
}

// Goes back to the step before a late measurement, takes it, and takes the newer ones again.
UpdateResult MotionFilter::insert(const Measurement& measurement) noexcept {
  FixedVector<Measurement, kHistory> newer;
  while (newer.size() < size_ && step(newer.size()).measurement.time > measurement.time) {
    newer.push_back(step(newer.size()).measurement);
  }
  if (newer.size() == size_) return UpdateResult::kTooLate;
  Step& trial = step(steps_.size() - 1);
  if (!advance(step(newer.size()), measurement, trial)) return UpdateResult::kOutlier;
  step(newer.size() - 1) = trial;
  newest_ = (newest_ + steps_.size() - (newer.size() - 1)) % steps_.size();
  size_ -= newer.size() - 1;
  for (std::size_t age = newer.size(); age-- > 0;) append(newer[age]);
  return UpdateResult::kAccepted;
}

void MotionFilter::start_from(const Measurement& measurement) noexcept {
  GaussianState seen;
  if (started()) seen.x.head<3>() = predict(last_time()).position;
  if (options_.planar && !started() && measurement.rows == 3) {
    seen.P(2, 2) = kStartPosition * kStartPosition;
  }
  seen.P.diagonal().head(options_.planar ? 2 : 3).setConstant(kStartPosition * kStartPosition);
  // The first pass only moves the prior to the measurement, however far from the origin that is.
  GaussianState moved = seen;
  correct(moved, measurement);
  seen.x = moved.x;
  correct(seen, measurement);
  Step& first = step(steps_.size() - 1);
  begin(measurement.time, seen.x.head<3>(), seen.P.topLeftCorner<3, 3>(), first);
  first.measurement = measurement;
}

UpdateResult MotionFilter::take_outlier(const Measurement& measurement) noexcept {
  const auto needed = std::clamp<std::size_t>(options_.outliers_to_restart, 1, kHistory);
  if (outliers_.size() == needed) {
    std::shift_left(outliers_.begin(), outliers_.end(), 1);
    outliers_[needed - 1] = measurement;
  } else {
    outliers_.push_back(measurement);
  }
  if (outliers_.size() < needed) return UpdateResult::kOutlier;

  // Try them as a track of their own, in the two spare slots.
  for (auto* next = outliers_.begin(); next != outliers_.end(); ++next) {
    std::iter_swap(next, std::ranges::min_element(next, outliers_.end(), {}, &Measurement::time));
  }
  Step& track = step(steps_.size() - 1);
  Step& trial = step(steps_.size() - 2);
  start_from(outliers_[0]);
  for (std::size_t i = 1; i < needed; ++i) {
    if (!advance(track, outliers_[i], trial)) return UpdateResult::kOutlier;
    track = trial;
  }
  reset();
  keep_next();
  return UpdateResult::kStarted;
}

UpdateResult MotionFilter::update(const Measurement& measurement) noexcept {
  if (!is_valid(measurement)) return UpdateResult::kOutlier;
  const Measurement stated = padded(measurement);
  Measurement scaled = stated;
  scaled.sigma.head(stated.rows).array() *= noise_scale().head(stated.rows).array();

  UpdateResult result = UpdateResult::kAccepted;
  if (!started()) {
    start_from(scaled);
    keep_next();
    result = UpdateResult::kStarted;
  } else if (scaled.time < last_time()) {
    result = insert(scaled);
  } else if (append(scaled, log_likelihood_after_jump(scaled))) {
    outliers_.clear();
    review_forecast();
  } else {
    result = take_outlier(scaled);
  }
  // Outliers count too, or sigmas that are stated far too small would never be corrected.
  if (options_.adapt_noise && result != UpdateResult::kTooLate) {
    noise_scale_estimator_.add(stated, predict(stated.time));
  }
  return result;
}

GaussianState::Vector MotionFilter::mean(const Step& from, Time time) const noexcept {
  const double dt = to_seconds(time - from.measurement.time);
  GaussianState::Vector x = GaussianState::Vector::Zero();
  double total = 0;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    if (from.weights[i] < kNegligible) continue;
    x += from.weights[i] * modes_[i].mean_after(from.states[i], dt);
    total += from.weights[i];
  }
  return total > 0 ? GaussianState::Vector(x / total) : x;
}

Matrix3d MotionFilter::spread(const Step& from, Time time) const noexcept {
  const double dt = to_seconds(time - from.measurement.time);
  std::array<Vector3d, kMaxMotionModes> means;
  Vector3d centre = Vector3d::Zero();
  double total = 0;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    if (from.weights[i] < kNegligible) continue;
    means[i] = modes_[i].mean_after(from.states[i], dt).head<3>();
    centre += from.weights[i] * means[i];
    total += from.weights[i];
  }
  centre /= total;
  Matrix3d covariance = Matrix3d::Zero();
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    if (from.weights[i] < kNegligible) continue;
    const Vector3d offset = means[i] - centre;
    covariance += from.weights[i] * (modes_[i].position_covariance_after(from.states[i], dt) +
                                     offset * offset.transpose());
  }
  return covariance;
}

// The modes are weighed by how well they predict one step, and real motion is no random walk, so
// their covariance can be too small further ahead. This holds an older forecast against what is
// known now, and steers the share of misses to kMissRate.
void MotionFilter::review_forecast() noexcept {
  const Time now = last_time();
  if (options_.drift || size_ < kHistory || now < reviewed_ + from_seconds(kForecastSeconds / 4))
    return;
  reviewed_ = now;
  std::size_t age = 1;
  while (age + 1 < size_ && to_seconds(now - step(age).measurement.time) < 0.9 * kForecastSeconds)
    ++age;
  const Vector3d error = (mean(newest(), now) - mean(step(age), now)).head<3>();
  const double region = sigmas_for_95_percent(options_.planar);
  const bool missed =
      squared_sigmas(error, spread(step(age), now), options_.planar) > caution_ * region * region;
  caution_ = std::clamp(caution_ * std::exp(kCautionStep * (missed - kMissRate)), 1.0, kMaxCaution);
}

MotionState MotionFilter::predict(Time time) const noexcept {
  const GaussianState::Vector x = mean(newest(), time);
  return {x.head<3>(), x.segment<3>(3), x.tail<3>()};
}

Matrix3d MotionFilter::position_covariance(Time time) const noexcept {
  Matrix3d covariance = caution_ * spread(newest(), time);
  // However steady a target has been, in a long gap it may well have changed its ways.
  const double unwatched = to_seconds(time - last_time()) - kTrustedSeconds;
  if (unwatched > 0 && !options_.drift) {
    const double drift = kUnwatchedDrift + kUnwatchedShare * predict(last_time()).velocity.norm();
    covariance.diagonal().head(options_.planar ? 2 : 3).array() +=
        drift * drift * unwatched * unwatched * unwatched / 3;
  }
  return covariance;
}

double MotionFilter::position_sigma(Time time) const noexcept {
  return max_sigma(position_covariance(time));
}

Vector3d MotionFilter::noise_scale() const noexcept {
  return options_.adapt_noise
             ? noise_scale_estimator_.scale().cwiseMax(options_.min_noise_scale).eval()
             : Vector3d::Ones();
}

}  // namespace parvis
