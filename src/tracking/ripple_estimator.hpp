#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <numbers>
#include <optional>

namespace parvis {

/// Finds the two strongest tones in a belt's speed, such as an eccentric pulley and a gear make.
///
/// It keeps a Fourier transform of the last ten seconds or so, at fixed frequencies, of samples
/// that may come unevenly and with gaps.
class RippleEstimator {
 public:
  struct Tone {
    double rate = 1;  ///< In rad/s.
    double sigma = 0;
  };
  struct Spectrum {
    std::array<Tone, 2> tones;
    double rest = 0;  ///< The σ of all else.
  };

  /// `ripple` is the speed less its mean, at `time`, and stands for `seconds`.
  void add(double time, double seconds, double ripple) noexcept {
    const double keep = std::exp(-seconds / kMemory);
    const std::complex<double> step = std::polar(1.0, -kSpacing * time);
    std::complex<double> term = ripple * seconds * std::polar(1.0, -kMinFrequency * time);
    for (std::complex<double>& sum : sums_) {
      sum = keep * sum + term;
      term *= step;
    }
    weight_ = keep * weight_ + seconds;
    squares_ = keep * squares_ + ripple * ripple * seconds;
  }

  /// Nothing until it has had two seconds of samples. The slower tone comes first.
  [[nodiscard]] std::optional<Spectrum> spectrum() const noexcept {
    if (weight_ < 2) return {};
    const int first = peak(-kBins);
    const int second = peak(first);
    Spectrum result{{tone(std::min(first, second)), tone(std::max(first, second))}};
    double rest = squares_ / weight_;
    for (const Tone& each : result.tones) rest -= each.sigma * each.sigma;
    result.rest = std::sqrt(std::max(rest, 0.0));
    return result;
  }

 private:
  static constexpr double kMemory = 5;
  static constexpr double kMinFrequency = 2 * std::numbers::pi * 0.4;
  static constexpr double kSpacing = 2 * std::numbers::pi * 0.025;
  static constexpr int kBins = 305;  // up to 8 Hz
  static constexpr int kMinApart = 24;

  [[nodiscard]] int peak(int away_from) const noexcept {
    int best = away_from < kMinApart ? kBins - 1 : 0;
    for (int i = 0; i < kBins; ++i) {
      const auto power = [&](int k) {
        return sums_[k].real() * sums_[k].real() + sums_[k].imag() * sums_[k].imag();
      };
      if (std::abs(i - away_from) >= kMinApart && power(i) > power(best)) best = i;
    }
    return best;
  }
  [[nodiscard]] Tone tone(int bin) const noexcept {
    return {kMinFrequency + bin * kSpacing, std::numbers::sqrt2 * std::abs(sums_[bin]) / weight_};
  }

  std::array<std::complex<double>, kBins> sums_{};
  double weight_ = 0;
  double squares_ = 0;
};

}  // namespace parvis
