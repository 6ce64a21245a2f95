#pragma once

#include <Eigen/Core>

namespace parvis {

/// A straight, level belt in the robot's base frame.
struct BeltLayout {
  Eigen::Vector2d centre = Eigen::Vector2d::Zero();  ///< A point of its centre line.
  Eigen::Vector2d direction = Eigen::Vector2d::UnitX();
  double width = 0;

  /// From (x, y) to (along, across), across being to the left; and back.
  [[nodiscard]] Eigen::Vector2d to_belt(const Eigen::Vector2d& point) const noexcept {
    return {direction.dot(point - centre), left().dot(point - centre)};
  }
  [[nodiscard]] Eigen::Vector2d to_base(const Eigen::Vector2d& place) const noexcept {
    return centre + place.x() * direction + place.y() * left();
  }
  [[nodiscard]] Eigen::Vector2d left() const noexcept { return {-direction.y(), direction.x()}; }
};

}  // namespace parvis
