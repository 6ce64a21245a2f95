#include "tracking/belt_filter.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// The broad band of ripple, and its share of the speed before and after the tones are known.
constexpr double kBroadRate = 2 * std::numbers::pi * 2.5;
constexpr double kBroadDamping = 0.5;
constexpr double kUnknownRipple = 0.05;
constexpr double kMinRippleShare = 0.015;
constexpr double kToneDamping = 0.02;
constexpr double kEncoderMisses = 0.1;  // of all this
constexpr double kKnownSpeed = 15 * kMm;
constexpr double kMinRipple = 1 * kMm;
constexpr double kMeanWander = 6 * kMm;  // in m/s, in a second
constexpr double kUnknownSpeed = 0.3;

constexpr double kKnotSpacing = 40 * kMm;
constexpr double kKnotSigma = 0.04;
constexpr double kKnotWander = 1e-3;
// The variance that a part gains in a metre, for the errors of the map that the knots miss.
constexpr double kCalibratedCreep = 1.2e-6;
constexpr double kUpstreamCreep = 2e-5;
constexpr double kOutlierSigmas = 3.5;

}  // namespace

BeltFilter::BeltFilter(double edge) : edge_(edge), P_(Eigen::MatrixXd::Zero(kStates, kStates)) {
  P_(0, 0) = kUnknownSpeed * kUnknownSpeed;
  for (int k = kMotionStates; k < kFirstPart; ++k) P_(k, k) = kKnotSigma * kKnotSigma;
  tune(0, false);
}

BeltFilter::Knots BeltFilter::hinges(double seen) const noexcept {
  Knots h;
  for (int k = 0; k < kKnots; ++k) h[k] = std::max(edge_ - k * kKnotSpacing - seen, 0.0);
  return h;
}

void BeltFilter::widen(const State& g, double weight) noexcept {
  for (int i = 0; i < kStates; ++i) {
    if (g[i] != 0) P_.col(i) += weight * (g[i] * g);  // in this order, P stays symmetric
  }
}

BeltFilter::State BeltFilter::common(const Motion& motion, double travel) const noexcept {
  State g = State::Zero();
  g.head<kMotionStates>() = motion;
  for (int slot = 0; slot < kSlots; ++slot) g[kFirstPart + slot] = used_[slot] ? travel : 0;
  return g;
}

BeltFilter::Transition BeltFilter::transition(double seconds) const noexcept {
  Transition F;
  F.motion.setIdentity();
  F.travel = seconds * Motion::Unit(0);
  for (int i = 1; const Oscillator& oscillator : oscillators_) {
    const double square = oscillator.rate * oscillator.rate;
    const double decay = oscillator.damping * oscillator.rate;
    const double rate = std::sqrt(square - decay * decay);
    const double fade = std::exp(-decay * seconds);
    const double c = fade * std::cos(rate * seconds);
    const double s = fade * std::sin(rate * seconds) / rate;
    F.motion.block<2, 2>(i, i) << c + decay * s, s, -square * s, c - decay * s;
    // Integrating the oscillator's equation gives ∫ r.
    F.travel[i] = s + 2 * decay * (1 - c - decay * s) / square;
    F.travel[i + 1] = (1 - c - decay * s) / square;
    i += 2;
  }
  return F;
}

void BeltFilter::tune(double speed, bool has_encoder) noexcept {
  const auto spectrum = ripple_estimator_.spectrum();
  const double share = spectrum ? kMinRippleShare : kUnknownRipple;
  const double min = (has_encoder ? kEncoderMisses : 1) * (share * speed + kMinRipple);
  // A change of the mean speed is no ripple, although it passes for one until it is understood.
  const auto capped = [&](double sigma) { return std::min(sigma, 2 * kUnknownRipple * speed); };
  oscillators_[0] = {kBroadRate, kBroadDamping,
                     std::max(min, spectrum ? capped(spectrum->rest) : 0)};
  const auto tones = spectrum.value_or(RippleEstimator::Spectrum{}).tones;
  for (int i = 1; const RippleEstimator::Tone& tone : tones) {
    oscillators_[i++] = {tone.rate, kToneDamping, capped(tone.sigma)};
  }
}

void BeltFilter::predict(double seconds, double known_travel, bool has_encoder) noexcept {
  if (!(seconds > 0)) return;
  if (std::exchange(measured_, false) && P_(0, 0) < kKnownSpeed * kKnownSpeed) {
    ripple_estimator_.add(clock_, seconds, ahead(0).speed - mean_speed());
  }
  clock_ += seconds;
  const double travel = std::abs(known_travel + mean_speed() * seconds);
  tune(travel / seconds, has_encoder);

  const Transition F = transition(seconds);
  const auto carry = [&](auto&& state) {
    const Motion motion = state.template head<kMotionStates>();
    state += common(F.motion.lazyProduct(motion) - motion, F.travel.dot(motion));
  };
  carry(x_);
  x_ += common(Motion::Zero(), known_travel);
  for (int side = 0; side < 2; ++side) {  // F P Fᵀ
    for (int i = 0; i < kStates; ++i) {
      if (i < kFirstPart || used_[i - kFirstPart]) carry(P_.col(i));
    }
    P_.transposeInPlace();
  }
  add_noise(seconds, travel, has_encoder);
}

void BeltFilter::add_noise(double seconds, double travel, bool has_encoder) noexcept {
  // What enters in each half of the step, as it stands at the step's end.
  for (const double left : {0.21, 0.79}) {
    const Transition G = transition(left * seconds);
    const auto add = [&](int state, double intensity) {
      widen(common(G.motion.col(state), G.travel[state]), intensity * seconds / 2);
    };
    add(0, std::pow((has_encoder ? kEncoderMisses : 1) * kMeanWander, 2));
    for (int i = 0; const auto& [rate, damping, sigma] : oscillators_) {
      add(i += 2, 4 * damping * rate * rate * rate * sigma * sigma);
    }
  }
  for (int k = kMotionStates; k < kFirstPart; ++k) {
    if (P_(k, k) < kKnotSigma * kKnotSigma) P_(k, k) += kKnotWander * kKnotWander * seconds;
  }
  for (int slot = 0; slot < kSlots; ++slot) {
    const double creep = place(slot) < edge_ ? kUpstreamCreep : kCalibratedCreep;
    if (used_[slot]) nudge(slot, std::sqrt(creep * travel));
  }
}

BeltFilter::Advance BeltFilter::ahead(double seconds) const noexcept {
  const Transition F = transition(std::max(seconds, 0.0));
  const Motion later = F.motion.lazyProduct(x_.head<kMotionStates>());
  double speed = later[0];
  for (int i = 1; i < kMotionStates; i += 2) speed += later[i];
  return {F.travel.dot(x_.head<kMotionStates>()), speed};
}

double BeltFilter::corrected(double seen) const noexcept {
  return seen - hinges(seen).dot(x_.segment<kKnots>(kMotionStates));
}

void BeltFilter::add(int slot, double seen, double sigma) noexcept {
  const int i = kFirstPart + slot;
  const Knots h = hinges(seen);
  State shared = State::Zero();
  for (int k = 0; k < kKnots; ++k) shared -= h[k] * P_.col(kMotionStates + k);
  shared[i] = sigma * sigma - h.dot(shared.segment<kKnots>(kMotionStates));
  P_.col(i) = shared;
  P_.row(i) = shared.transpose();
  x_[i] = corrected(seen);
  used_[slot] = true;
}

void BeltFilter::remove(int slot) noexcept {
  P_.col(kFirstPart + slot).setZero();
  P_.row(kFirstPart + slot).setZero();
  x_[kFirstPart + slot] = 0;
  used_[slot] = false;
}

BeltFilter::State BeltFilter::covariance_with(int slot, const Knots& h) const noexcept {
  State sum = P_.col(kFirstPart + slot);
  for (int k = 0; k < kKnots && h[k] > 0; ++k) sum += h[k] * P_.col(kMotionStates + k);
  return sum;
}

double BeltFilter::surprise_sigma(int slot, double seen) const noexcept {
  const Knots h = hinges(seen);
  const State c = covariance_with(slot, h);
  return std::sqrt(std::max(c[kFirstPart + slot] + h.dot(c.segment<kKnots>(kMotionStates)), 0.0));
}

bool BeltFilter::update(int slot, double seen, double sigma) noexcept {
  const State c = covariance_with(slot, hinges(seen));
  const double surprise = corrected(seen) - place(slot);
  const double expected = std::pow(surprise_sigma(slot, seen), 2) + sigma * sigma;
  const double variance = std::max(expected, std::pow(surprise / kOutlierSigmas, 2));
  x_ += c * (surprise / variance);
  widen(c, -1 / variance);
  measured_ = true;
  return variance == expected;
}

void BeltFilter::jolt(double shift, double seconds) noexcept {
  widen(common(shift / seconds * Motion::Unit(0), shift), 1);
  change_speed(0, shift / seconds);  // it may have changed late in that time, and so by more
}

void BeltFilter::nudge(int slot, double sigma) noexcept {
  P_(kFirstPart + slot, kFirstPart + slot) += sigma * sigma;
}

void BeltFilter::change_speed(double change, double sigma) noexcept {
  x_[0] += change;
  if (P_(0, 0) < kUnknownSpeed * kUnknownSpeed) P_(0, 0) += sigma * sigma;
}

double BeltFilter::sigma(int slot) const noexcept {
  return std::sqrt(std::max(P_(kFirstPart + slot, kFirstPart + slot), 0.0));
}

}  // namespace parvis
