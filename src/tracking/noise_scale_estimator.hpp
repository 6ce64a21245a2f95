#pragma once

#include <Eigen/Core>
#include <array>

#include "tracking/measurement.hpp"

namespace parvis {

/// Finds by what factor the stated sigmas of a stream of measurements are wrong.
///
/// It fits a cubic in time to the last few measurements and looks at what is left over. That
/// needs no motion model, so a filter cannot mistake noise for motion and confirm itself, and it
/// counts a disagreement between cameras as the noise that it is to the filter.
class NoiseScaleEstimator {
 public:
  explicit NoiseScaleEstimator(bool planar) noexcept : planar_(planar) {}

  /// `near` is the target's rough state at that time.
  void add(const Measurement& measurement, const MotionState& near) noexcept;

  /// The true sigma over the stated one, for each row.
  [[nodiscard]] Eigen::Vector3d scale() const noexcept { return variance_.cwiseSqrt(); }

 private:
  static constexpr std::size_t kWindow = 10;
  static constexpr std::size_t kMemory = 32;

  /// The variances that the last fits found in one row.
  struct Findings {
    std::array<double, kMemory> variances{};
    std::size_t count = 0;

    /// Returns their mean, less what corners and outliers have added.
    double add(double variance) noexcept;
  };

  bool planar_;
  std::array<Measurement, kWindow> recent_{};
  std::size_t count_ = 0;
  std::array<Findings, 3> findings_{};
  Eigen::Vector3d variance_ = Eigen::Vector3d::Ones();
};

}  // namespace parvis
