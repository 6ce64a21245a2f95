#include "devices/network/clock_fit.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

constexpr double kClockBin = 0.5;
constexpr double kClockWindow = 30;
constexpr double kMaxRoundTrip = 1;
constexpr double kTypicalDrift = 200e-6;  // the prior's σ; crystals differ by less
constexpr double kMaxClockDrift = 2000e-6;
constexpr double kMinJump = 2e-3;
constexpr double kMinOffsetSigma = 10e-6;

}  // namespace

void ClockFit::add(const ClockExchange& exchange) {
  const double away = exchange.heard - exchange.asked;
  const double held = exchange.answered - exchange.received;
  if (!(held >= 0 && away >= held && away <= kMaxRoundTrip)) return;
  const double time = exchange.asked + away / 2;
  const Sample sample{time, exchange.received + held / 2 - time, away - held};

  if (!samples_.empty()) {
    const double doubt = (sample.round_trip + round_trip_) / 2 + kMinJump +
                         kMaxClockDrift * std::abs(time - samples_.back().time);
    if (std::abs(sample.offset - offset(time)) > doubt) *this = {};
  }
  if (!ready()) ++exchanges_;
  if (samples_.empty() ||
      std::floor(time / kClockBin) > std::floor(samples_.back().time / kClockBin)) {
    samples_.push_back(sample);
  } else if (sample.round_trip < samples_.back().round_trip) {
    samples_.back() = sample;
  } else {
    return;
  }
  while (time - samples_.front().time > kClockWindow) samples_.pop_front();
  fit();
}

void ClockFit::fit() {
  round_trip_ = std::ranges::min(samples_, {}, &Sample::round_trip).round_trip;
  // Whatever a trip took beyond the quickest may all have been in one direction.
  const auto weight = [this](const Sample& sample) {
    const double sigma = (sample.round_trip - 0.9 * round_trip_) / 2 + kMinOffsetSigma;
    return 1 / (sigma * sigma);
  };
  // From the last sample, since the clocks' zeros may be decades apart.
  const Sample last = samples_.back();
  double total = 0;
  double mean_time = 0;
  double mean_offset = 0;
  for (const Sample& sample : samples_) {
    total += weight(sample);
    mean_time += weight(sample) * (sample.time - last.time);
    mean_offset += weight(sample) * (sample.offset - last.offset);
  }
  centre_ = last.time + mean_time / total;
  offset_ = last.offset + mean_offset / total;

  double spread = 1 / (kTypicalDrift * kTypicalDrift);
  double covariance = 0;
  for (const Sample& sample : samples_) {
    spread += weight(sample) * (sample.time - centre_) * (sample.time - centre_);
    covariance += weight(sample) * (sample.time - centre_) * (sample.offset - offset_);
  }
  drift_ = std::clamp(covariance / spread, -kMaxClockDrift, kMaxClockDrift);
}

}  // namespace parvis
