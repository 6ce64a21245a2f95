#pragma once

#include <Eigen/Core>
#include <optional>

#include "parvis/core/fixed_vector.hpp"
#include "tracking/measurement.hpp"
#include "tracking/motion_model.hpp"

namespace parvis {

/// A Gaussian over position, velocity and acceleration.
struct GaussianState {
  using Vector = Eigen::Matrix<double, 9, 1>;
  using Matrix = Eigen::Matrix<double, 9, 9>;

  Vector x = Vector::Zero();
  Matrix P = Matrix::Zero();
};

/// How well a measurement agrees with a belief.
struct Innovation {
  double distance2 = 0;  ///< The squared Mahalanobis distance of the innovation.
  double spread = 1;     ///< The root of the determinant of the innovation's covariance.
};

/// The Kalman update. The rows of `measurement` past its last must have H = 0, z = 0, sigma = 1.
Innovation correct(GaussianState& belief, const Measurement& measurement) noexcept;

/// One hypothesis of how the target moves: the prediction step of one Kalman filter.
struct MotionMode {
  /// 1σ after one second, along the direction of travel and across it.
  struct Drift {
    double along = 0;
    double across = 0;
  };

  MotionModel model = MotionModel::kVelocity;
  Drift velocity_drift{};
  Drift acceleration_drift{};
  /// 1/s: how fast the acceleration dies away or, for kVelocity, the velocity.
  double fade = 0;
  /// A mode with any of these three is an event, which lasts one step. The velocity jumps by (1σ)
  /// `jump` m/s and `jump_per_speed` times the speed, or the position by `shift`.
  double jump = 0;
  double jump_per_speed = 0;
  double shift = 0;
  double share = 1;       ///< How often the target changes to this mode, relative to the others.
  double leave_rate = 1;  ///< 1/s: how often it changes from it.
  bool planar = false;

  [[nodiscard]] bool is_event() const noexcept { return jump + jump_per_speed + shift > 0; }

  /// The acceleration, if the mode prescribes one.
  [[nodiscard]] std::optional<Eigen::Vector3d> fixed_acceleration() const noexcept;

  /// Moves `belief` on by `dt` seconds, which is not negative.
  void advance(GaussianState& belief, double dt) const noexcept;

  /// For a belief that this mode has advanced: where it leads, if no further event happens.
  [[nodiscard]] GaussianState::Vector mean_after(const GaussianState& belief,
                                                 double dt) const noexcept;
  [[nodiscard]] Eigen::Matrix3d position_covariance_after(const GaussianState& belief,
                                                          double dt) const noexcept;
};

inline constexpr std::size_t kMaxMotionModes = 22;
using MotionModes = FixedVector<MotionMode, kMaxMotionModes>;

/// The hypotheses that a filter with these options weighs against each other.
[[nodiscard]] MotionModes modes_for(const FilterOptions& options) noexcept;

}  // namespace parvis
