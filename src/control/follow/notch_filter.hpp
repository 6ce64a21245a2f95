#pragma once

#include <array>
#include <cmath>
#include <optional>

#include "parvis/robot/vectors.hpp"

namespace parvis {

/// Takes one frequency out of a command: (s² + 2ζ₀ωs + ω²) / (s² + 2ζωs + ω²), with its poles and
/// zeros matched. A frame that rings at ω then responds as if its damping were ζ.
class NotchFilter {
 public:
  /// Call it every `period` seconds. Without a frequency, in rad/s, the input passes unchanged.
  [[nodiscard]] Joints filter(const Joints& input, std::optional<double> frequency,
                              double period) noexcept {
    if (inputs_[0].size() == 0) inputs_ = outputs_ = {input, input};
    Joints output = input;
    if (frequency && *frequency * period < kMaxTurn) {
      const auto [b1, b2] = polynomial(*frequency * period, kDepth);
      const auto [a1, a2] = polynomial(*frequency * period, kWidth);
      output = (input + b1 * inputs_[0] + b2 * inputs_[1]) * (1 + a1 + a2) / (1 + b1 + b2) -
               a1 * outputs_[0] - a2 * outputs_[1];
    }
    inputs_ = {input, inputs_[0]};
    outputs_ = {output, outputs_[0]};
    return output;
  }

  /// By which the output trails an input that changes slowly.
  [[nodiscard]] static double delay(std::optional<double> frequency, double period) noexcept {
    return frequency && *frequency * period < kMaxTurn ? 2 * (kWidth - kDepth) / *frequency : 0;
  }

 private:
  static constexpr double kDepth = 0.04;  // ζ₀
  static constexpr double kWidth = 0.25;  // ζ
  static constexpr double kMaxTurn = 2;   // radians a period

  static std::array<double, 2> polynomial(double turn, double damping) noexcept {
    const double radius = std::exp(-damping * turn);
    return {-2 * radius * std::cos(turn * std::sqrt(1 - damping * damping)), radius * radius};
  }

  std::array<Joints, 2> inputs_;  // the last two, newest first
  std::array<Joints, 2> outputs_;
};

}  // namespace parvis
