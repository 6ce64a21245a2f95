#pragma once

#include <Eigen/LU>

#include "cell/model/cell.hpp"
#include "core/mailbox.hpp"
#include "sim/simulator.hpp"

namespace parvis {

/// Moves the simulator's target after a pointer, as a hand would: without jumps, and within reach.
/// Only `ask` may be called from another thread than the simulator's.
class TargetDrag {
 public:
  /// A pixel of `camera`, or without a camera a point of the cell.
  struct DragGoal {
    std::optional<int> camera;
    Eigen::Vector3d place = Eigen::Vector3d::Zero();
  };

  /// The cell's rig has a motion.
  TargetDrag(const Cell& cell, Simulator& simulator)
      : cell_(cell),
        simulator_(simulator),
        region_(cell.rig->motion->region),
        offset_(cell.rig->scene.target.offset) {}

  void ask(const DragGoal& dragged) { dragged_.post(dragged); }

  /// One tick of a critically damped glide, no quicker than a hand.
  void step() noexcept {
    constexpr double kRate = 8;
    constexpr double kMaxPull = 0.08;
    constexpr double kMaxAcceleration = 2;
    const auto dragged = dragged_.take();
    const auto goal = dragged || wanted_ ? simulator_.truth().goal : std::nullopt;
    if (!goal) return;
    if (dragged) wanted_ = goal_for(*dragged, *goal);
    Eigen::Vector3d pull = *wanted_ - *goal;
    pull /= std::max(1.0, pull.norm() / kMaxPull);
    const double dt = cell_.model().period;
    const Eigen::Vector3d change =
        (velocity_ + dt * kRate * kRate * pull) / (1 + 2 * kRate * dt) - velocity_;
    velocity_ += change / std::max(1.0, change.norm() / (kMaxAcceleration * dt));
    simulator_.place_goal(*goal + dt * velocity_);
  }

  /// Whether the target keeps its height, since it lies on a table or one camera could not tell.
  [[nodiscard]] bool level() const {
    return region_.size.z() == 0 ||
           cell_.control.follow.estimator.depth.kind == DepthRule::Kind::kHeight;
  }

  [[nodiscard]] std::optional<Eigen::Vector3d> target() const {
    const auto goal = simulator_.truth().goal;
    return goal ? std::optional<Eigen::Vector3d>(*goal + offset_) : std::nullopt;
  }

  [[nodiscard]] Eigen::Vector2d pixel_of(int camera, const Eigen::Vector3d& point) const {
    return simulator_.true_pixel(cell_.cameras[camera].name, point);
  }

 private:
  [[nodiscard]] Eigen::Vector3d goal_for(const DragGoal& dragged,
                                         const Eigen::Vector3d& now) const {
    const auto allowed = [&](const Eigen::Vector3d& goal) {
      Eigen::Vector3d within = goal.cwiseMax(region_.centre - region_.size / 2)
                                   .cwiseMin(region_.centre + region_.size / 2);
      if (level()) within.z() = now.z();
      return within;
    };
    if (!dragged.camera) return allowed(dragged.place - offset_);

    // Newton's method with the shortest step, which keeps the distance from the camera.
    constexpr double kStep = 1e-4;
    Eigen::Vector3d goal = now;
    for (int iteration = 0; iteration < 3; ++iteration) {
      const Eigen::Vector2d pixel = pixel_of(*dragged.camera, goal + offset_);
      Eigen::Matrix<double, 2, 3> J = Eigen::Matrix<double, 2, 3>::Zero();
      for (int axis = 0; axis < (level() ? 2 : 3); ++axis) {
        const Eigen::Vector3d beside = goal + offset_ + kStep * Eigen::Vector3d::Unit(axis);
        J.col(axis) = (pixel_of(*dragged.camera, beside) - pixel) / kStep;
      }
      const Eigen::Vector3d move =
          J.transpose() * ((J * J.transpose()).inverse() * (dragged.place.head<2>() - pixel));
      if (move.allFinite()) goal = allowed(goal + move);
    }
    return goal;
  }

  const Cell& cell_;
  Simulator& simulator_;
  WorkBox region_;
  Eigen::Vector3d offset_;  // from the goal to the target
  Mailbox<DragGoal> dragged_;
  std::optional<Eigen::Vector3d> wanted_;
  Eigen::Vector3d velocity_ = Eigen::Vector3d::Zero();
};

}  // namespace parvis
