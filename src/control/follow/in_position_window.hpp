#pragma once

#include <Eigen/Core>
#include <cmath>

namespace parvis {

/// Holds the motors still at a goal that rests, once the tool is as near as they can put it. Motors
/// with backlash and coarse steps would else hunt about it for ever.
class InPositionWindow {
 public:
  /// `width` is how near that is. Returns whether to hold.
  bool update(double dt, const Eigen::Vector3d& error, double goal_speed, double width) noexcept {
    error_ -= (error - error_) * std::expm1(-dt / kSmoothing);
    const bool rests = goal_speed * kRestTime < width;
    const double limit = holding_ ? kHysteresis * width : width;
    holding_ = rests && error_.norm() < limit && error.norm() < 2 * limit;
    return holding_;
  }

 private:
  static constexpr double kSmoothing = 0.05;  // s
  static constexpr double kRestTime = 0.1;    // s
  static constexpr double kHysteresis = 1.7;

  Eigen::Vector3d error_ = Eigen::Vector3d::Zero();
  bool holding_ = false;
};

}  // namespace parvis
