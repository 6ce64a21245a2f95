#pragma once

#include <array>

#include "parvis/core/units.hpp"
#include "parvis/robot/mechanism.hpp"

namespace parvis {

/// How people read one coordinate of a pose.
struct AxisInfo {
  const char* name;    ///< "x"
  const char* column;  ///< "x_mm"
  double unit;         ///< Of the column, in SI units.
};

[[nodiscard]] constexpr AxisInfo info_of(Axis axis) noexcept {
  constexpr std::array<AxisInfo, 4> kAxes{
      {{"x", "x_mm", kMm}, {"y", "y_mm", kMm}, {"z", "z_mm", kMm}, {"phi", "phi_deg", kDeg}}};
  return kAxes[static_cast<std::size_t>(axis)];
}

/// Where `axis` is in a pose, or nothing if the platform cannot move that way.
[[nodiscard]] constexpr std::optional<int> index_of(std::span<const Axis> axes,
                                                    Axis axis) noexcept {
  for (std::size_t i = 0; i < axes.size(); ++i) {
    if (axes[i] == axis) return static_cast<int>(i);
  }
  return std::nullopt;
}

[[nodiscard]] inline bool has_axis(const Mechanism& mechanism, Axis axis) noexcept {
  return index_of(mechanism.axes(), axis).has_value();
}

/// Whether the platform stays in the plane z = 0.
[[nodiscard]] inline bool is_planar(const Mechanism& mechanism) noexcept {
  return !has_axis(mechanism, Axis::kZ);
}

/// `pose` with the platform turned to `phi`, if it can turn.
[[nodiscard]] inline Pose turned_to(const Mechanism& mechanism, Pose pose, double phi) noexcept {
  if (const auto index = index_of(mechanism.axes(), Axis::kPhi)) pose[*index] = phi;
  return pose;
}

}  // namespace parvis
