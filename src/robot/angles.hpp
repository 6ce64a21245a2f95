#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

namespace parvis {

/// The same angle in [-π, π].
inline double wrap_angle(double angle) noexcept {
  // Mostly it is already, and std::remainder is slow.
  return std::abs(angle) <= std::numbers::pi ? angle : std::remainder(angle, 2 * std::numbers::pi);
}

/// acos for a leg's triangle: forgives rounding at full stretch, and gives nothing beyond it.
inline std::optional<double> angle_of_cosine(double cosine) noexcept {
  if (!(std::abs(cosine) <= 1 + 1e-13)) return std::nullopt;
  return std::acos(std::clamp(cosine, -1.0, 1.0));
}

}  // namespace parvis
