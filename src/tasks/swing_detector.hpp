#pragma once

#include <Eigen/Core>
#include <cmath>
#include <optional>
#include <utility>

namespace parvis {

/// Notices a loop that has become unstable: the tool keeps turning back, and travels much further
/// than its goal does.
class SwingDetector {
 public:
  void update(double dt, const Eigen::Vector3d& tool, const Eigen::Vector3d& goal) noexcept {
    const double kept = std::exp(-dt / kMemory);
    tool_travel_ *= kept;
    goal_travel_ *= kept;
    turns_ *= kept;
    if (!started_) {
      started_ = true;
      tool_ = tool;
      goal_ = goal;
    }
    // Travel is counted in strides, so that noise adds nothing to it.
    if (const double stride = (goal - goal_).norm(); stride > kStride) {
      goal_travel_ += stride;
      goal_ = goal;
    }
    if (const Eigen::Vector3d stride = tool - tool_; stride.norm() > kStride) {
      tool_ = tool;
      if (stride.dot(heading_) <= 0) {
        turns_ += 1;
        heading_ = stride;
        last_leg_ = std::exchange(leg_, 0);
      }
      // The way to a goal is no swing: a leg counts up to a little more than the one before it.
      leg_ += stride.norm();
      if (leg_ < 2 * last_leg_ + kStride) tool_travel_ += stride.norm();
    }
  }

  [[nodiscard]] bool swinging() const noexcept {
    return turns_ > 4 && tool_travel_ > 2 * goal_travel_ + 0.05;
  }

 private:
  static constexpr double kMemory = 2;  // s
  static constexpr double kStride = 0.003;

  bool started_ = false;
  Eigen::Vector3d tool_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d goal_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d heading_ = Eigen::Vector3d::Zero();
  double tool_travel_ = 0;
  double goal_travel_ = 0;
  double turns_ = 0;
  double leg_ = 0;  // the way since the last turn
  double last_leg_ = 0;
};

}  // namespace parvis
