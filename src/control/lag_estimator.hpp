#pragma once

#include <array>

#include "parvis/robot/vectors.hpp"

namespace parvis {

/// Measures a drive's lag τ from its commands u and its readings q, as it runs.
///
/// Any linear drive obeys u - q = τ q' + m q'' + ... at low frequencies. Both sides pass through
/// one band-pass filter, which takes out sag, drift and the encoder's steps, and τ and m are fitted
/// by least squares. So it learns whenever the speed changes. Each joint has a fit of its own, and
/// their median counts: one joint that snags does not mislead it.
class LagEstimator {
 public:
  /// Starts from what the cell states, and takes it that the truth may be twice that.
  LagEstimator(int joints, double lag, double acceleration_lead);

  /// `command` is the set-point of the reading's own time, which is `dt` after the last one's.
  void add(double dt, const Joints& command, const Joints& reading) noexcept;
  /// The next reading does not continue the last. What was learnt stays.
  void interrupt() noexcept { running_ = false; }

  [[nodiscard]] double lag() const noexcept { return median(&Fit::lag); }
  /// How far `lag` may be off. It is the stated lag at first, and then what the fit leaves over.
  [[nodiscard]] double doubt() const noexcept { return median(&Fit::doubt); }
  /// How far each joint's own lag may be from `lag`.
  [[nodiscard]] Joints distance_from(double lag) const noexcept;
  /// The share that the stated lag still has in `lag`: 1 until the joints have moved.
  [[nodiscard]] double prior() const noexcept { return median(&Fit::prior); }
  /// √(m - τ² / 4): how much the drive overshoots, as a time. It is 0 from critical damping up.
  [[nodiscard]] double ringing() const noexcept { return median(&Fit::ringing); }

 private:
  using LowPasses = std::array<double, 5>;  // the input, and four stages

  struct Fit {
    LowPasses position{};
    LowPasses error{};
    // The weighted sums of z zᵀ, where z is the filtered (q', q'', what the stated drive leaves).
    Eigen::Matrix3d sums = Eigen::Matrix3d::Zero();
    double lag = 0;
    double lead = 0;  // m, times the filter's frequency
    double prior = 1;
    double doubt = 0;
    double ringing = 0;
  };

  void learn(Fit& fit, double dt) const noexcept;
  void solve(Fit& fit) const noexcept;
  [[nodiscard]] double median(double Fit::* what) const noexcept;

  int joints_;
  Eigen::Vector2d stated_;  // as Fit's lag and lead
  std::array<Fit, kMaxJoints> fits_;
  bool running_ = false;
};

}  // namespace parvis
