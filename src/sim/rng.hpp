#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace parvis {

/// Random numbers (SplitMix64) that, unlike those of <random>'s distributions, do not depend on
/// the standard library. Forking is cheap, so every purpose and every frame has its own stream, and
/// drawing more for one changes no other.
class Rng {
 public:
  explicit Rng(std::uint64_t seed) noexcept : state_(seed) {}

  [[nodiscard]] Rng fork(std::uint64_t label) const noexcept {
    return Rng(scramble(scramble(state_) + kStep * (label + 1)));
  }

  std::uint64_t bits() noexcept { return scramble(state_ += kStep); }

  double uniform(double min = 0, double max = 1) noexcept {
    return min + (max - min) * static_cast<double>(bits() >> 11) * 0x1p-53;
  }
  double angle() noexcept { return uniform(0, 2 * std::numbers::pi); }
  double normal(double sigma) noexcept {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return sigma * radius * std::cos(angle());
  }

 private:
  static constexpr std::uint64_t kStep = 0x9e3779b97f4a7c15;

  static std::uint64_t scramble(std::uint64_t z) noexcept {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t state_;
};

}  // namespace parvis
