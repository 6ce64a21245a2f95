#pragma once

#include <array>

#include "sim/rng.hpp"

namespace parvis {

/// How a simulated belt's speed ripples: by ±5% at 1.3 Hz and ±2% at 4.7 Hz.
class BeltRipple {
 public:
  BeltRipple() = default;
  explicit BeltRipple(Rng& rng) noexcept : phases_{rng.angle(), rng.angle()} {}

  /// How far the belt is ahead of a steady one after `time`, in seconds of travel.
  [[nodiscard]] double lead(double time) const noexcept {
    double sum = 0;
    for (std::size_t i = 0; i < phases_.size(); ++i) {
      const double rate = 2 * std::numbers::pi * kFrequencies[i];
      sum += kShares[i] / rate * (std::sin(rate * time + phases_[i]) - std::sin(phases_[i]));
    }
    return sum;
  }

 private:
  static constexpr std::array kShares{0.05, 0.02};
  static constexpr std::array kFrequencies{1.3, 4.7};
  std::array<double, 2> phases_{};
};

}  // namespace parvis
