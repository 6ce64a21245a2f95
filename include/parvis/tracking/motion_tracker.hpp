#pragma once

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <string_view>

#include "parvis/core/time.hpp"

namespace parvis {

struct MotionEstimate {
  Eigen::Vector3d position;
  Eigen::Vector3d velocity;
  Eigen::Vector3d acceleration;
  Eigen::Matrix3d covariance;  ///< Of the position.
};

/// The motion filter by which Parvis follows: it tracks one point from positions measured at any
/// times, a little out of order too, and predicts it for any time.
///
/// It is an interacting multiple model filter: Kalman filters for several kinds of motion and
/// levels of process noise, each weighted by how well it has predicted. So there is nothing to
/// tune. Stamp each position with the time of its exposure, not of its arrival, or the prediction
/// lags by that delay. Only the constructor allocates.
class MotionTracker {
 public:
  /// `model` is what the point keeps constant: "velocity", "acceleration", "turn", "ballistic"
  /// (free fall along -z), or "auto", which mixes them and expects stops and bounces too. Throws
  /// InputError for any other.
  explicit MotionTracker(std::string_view model = "auto");
  MotionTracker(MotionTracker&&) noexcept;
  MotionTracker& operator=(MotionTracker&&) noexcept;
  ~MotionTracker();

  /// `sigma` is the standard deviation of each coordinate, which the filter corrects by the scatter
  /// that it finds. False, with the estimate unchanged, for an outlier or one that comes too late.
  /// Three outliers in a row that agree begin a new track.
  bool update(Time time, const Eigen::Vector3d& position, double sigma) noexcept;

  /// Nothing before the first update.
  [[nodiscard]] std::optional<MotionEstimate> predict(Time time) const noexcept;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace parvis
