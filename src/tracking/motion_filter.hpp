#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>

#include "parvis/core/fixed_vector.hpp"
#include "tracking/measurement.hpp"
#include "tracking/motion_mode.hpp"
#include "tracking/motion_model.hpp"
#include "tracking/noise_scale_estimator.hpp"

namespace parvis {

/// Tracks a point in space from measurements that come at any times, in nearly any order.
///
/// It is an interacting multiple model filter: one Kalman filter for each MotionMode, weighted by
/// how well it has predicted, each restarted in part from the others at every step. Nothing here
/// allocates or throws. Between measurements it coasts: just ask for a later time.
class MotionFilter {
 public:
  /// A late measurement is put in its place if fewer than this many newer ones have been taken.
  static constexpr std::size_t kHistory = 8;

  explicit MotionFilter(const FilterOptions& options = {}) noexcept;

  /// Begins a track at a known place, with an unknown velocity. Without it the first update does.
  void start(Time time, const Eigen::Vector3d& position,
             const Eigen::Matrix3d& covariance) noexcept;
  /// Ends the track.
  void reset() noexcept;

  UpdateResult update(const Measurement& measurement) noexcept;

  [[nodiscard]] bool started() const noexcept { return size_ > 0; }

  // The rest have a meaning only once started().

  /// The stamp of the newest measurement taken.
  [[nodiscard]] Time last_time() const noexcept { return newest().measurement.time; }
  [[nodiscard]] MotionState predict(Time time) const noexcept;
  [[nodiscard]] Eigen::Matrix3d position_covariance(Time time) const noexcept;
  /// The standard deviation of the position in its worst direction.
  [[nodiscard]] double position_sigma(Time time) const noexcept;

  /// The factor by which each row's sigma is being corrected.
  [[nodiscard]] Eigen::Vector3d noise_scale() const noexcept;
  /// Of the newest measurement, with the mode that it fitted best.
  [[nodiscard]] Innovation last_agreement() const noexcept { return newest().agreement; }

 private:
  using Weights = std::array<double, kMaxMotionModes>;

  /// All that is known once `measurement` has been taken.
  struct Step {
    Measurement measurement;
    std::array<GaussianState, kMaxMotionModes> states;
    Weights weights{};
    Weights habits{};  ///< The weights' average over the last seconds.
    double age = 0;    ///< Seconds since the track began.
    Innovation agreement;
    double log_likelihood = 0;  ///< Of `measurement`, up to a constant.
  };

  [[nodiscard]] Step& step(std::size_t age) noexcept;
  [[nodiscard]] const Step& newest() const noexcept { return steps_[newest_]; }
  [[nodiscard]] GaussianState::Vector mean(const Step& from, Time time) const noexcept;
  [[nodiscard]] Eigen::Matrix3d spread(const Step& from, Time time) const noexcept;
  void review_forecast() noexcept;
  [[nodiscard]] Weights entry_shares(const Step& from,
                                     const Eigen::Vector3d& acceleration) const noexcept;
  void mix(const Step& from, double dt, Step& to) const noexcept;
  /// Returns whether `measurement` was within the gate.
  bool advance(const Step& from, const Measurement& measurement, Step& to) const noexcept;
  void keep_next() noexcept;
  /// Takes `measurement` if it is within the gate and likelier than `rival`.
  bool append(const Measurement& measurement, double rival = -HUGE_VAL) noexcept;
  double log_likelihood_after_jump(const Measurement& measurement) noexcept;
  UpdateResult insert(const Measurement& measurement) noexcept;
  void start_from(const Measurement& measurement) noexcept;
  UpdateResult take_outlier(const Measurement& measurement) noexcept;
  void begin(Time time, const Eigen::Vector3d& position, const Eigen::Matrix3d& covariance,
             Step& first) const noexcept;

  FilterOptions options_;
  MotionModes modes_;
  NoiseScaleEstimator noise_scale_estimator_;
  /// A ring. The two slots after the newest are for trying a measurement out.
  std::array<Step, kHistory + 2> steps_;
  std::size_t newest_ = 0;
  std::size_t size_ = 0;
  FixedVector<Measurement, kHistory> outliers_;
  double caution_ = 1;  ///< Widens the covariance after forecasts that missed.
  Time reviewed_{};
};

/// The standard deviation in the worst direction.
[[nodiscard]] double max_sigma(const Eigen::Matrix3d& covariance) noexcept;

/// The squared Mahalanobis length of `error`, which has no z if `planar`.
[[nodiscard]] double squared_sigmas(const Eigen::Vector3d& error, Eigen::Matrix3d covariance,
                                    bool planar) noexcept;

/// The radius, in standard deviations, of the region that holds 95% of a Gaussian.
[[nodiscard]] constexpr double sigmas_for_95_percent(bool planar) noexcept {
  return planar ? 2.4477 : 2.7955;
}

}  // namespace parvis
