#pragma once

#include <Eigen/Core>
#include <array>

#include "tracking/ripple_estimator.hpp"

namespace parvis {

/// One Kalman filter for a belt's speed and for the places, along it, of all the parts on it.
///
/// The parts share one motion, so each that is seen carries those that are hidden. The speed is a
/// mean that wanders, plus three oscillators driven by noise: a well damped one for any ripple, and
/// two that ring at the tones which the belt is found to have, and so carry them on while nothing
/// is in view. An encoder's travel is added as a known input; the speed is then what that misses.
///
/// A camera is calibrated only where the robot can go. Further upstream a part at x seems to be at
///   z = x + Σ θₖ max(0, edge - k d - z),
/// and the θₖ are learnt too, from the parts as they pass. Nothing is allocated after construction.
class BeltFilter {
 public:
  static constexpr int kSlots = 48;

  /// Of the whole belt, over some time.
  struct Advance {
    double travel = 0;
    double speed = 0;  ///< At its end.
  };

  /// The camera is calibrated downstream of `edge`.
  explicit BeltFilter(double edge);

  /// Moves on by `seconds`, in which an encoder, if there is one, has counted `known_travel`.
  void predict(double seconds, double known_travel, bool has_encoder) noexcept;
  /// What would happen in `seconds`, apart from an encoder's share.
  [[nodiscard]] Advance ahead(double seconds) const noexcept;

  /// Puts a part that was seen at `seen` into a free slot.
  void add(int slot, double seen, double sigma) noexcept;
  void remove(int slot) noexcept;
  /// A sighting that is far off counts for less, and the result is then false.
  bool update(int slot, double seen, double sigma) noexcept;

  /// The whole belt has gone about `shift` further than expected within the last `seconds`.
  void jolt(double shift, double seconds) noexcept;
  /// One part may have been pushed by about `sigma`.
  void nudge(int slot, double sigma) noexcept;
  /// Adds `change` to the speed, which is now uncertain by a further `sigma`.
  void change_speed(double change, double sigma) noexcept;

  [[nodiscard]] double mean_speed() const noexcept { return x_[0]; }
  /// Where a part that is seen at `seen` is.
  [[nodiscard]] double corrected(double seen) const noexcept;
  /// The reverse, roughly.
  [[nodiscard]] double as_seen(double place) const noexcept {
    double seen = place;
    for (int i = 0; i < 3; ++i) seen += place - corrected(seen);
    return seen;
  }
  [[nodiscard]] double place(int slot) const noexcept { return x_[kFirstPart + slot]; }
  [[nodiscard]] double sigma(int slot) const noexcept;
  /// Of the difference between where the part is seen, near `seen`, and where it is expected.
  [[nodiscard]] double surprise_sigma(int slot, double seen) const noexcept;

 private:
  /// r'' + 2 damping rate r' + rate² r = noise, such that r has this sigma.
  struct Oscillator {
    double rate = 1;
    double damping = 0;
    double sigma = 0;
  };

  static constexpr int kOscillators = 3;
  static constexpr int kMotionStates = 1 + 2 * kOscillators;  // the mean, and each r and r'
  static constexpr int kKnots = 16;
  static constexpr int kFirstPart = kMotionStates + kKnots;
  static constexpr int kStates = kFirstPart + kSlots;
  using State = Eigen::Matrix<double, kStates, 1>;
  using Knots = Eigen::Matrix<double, kKnots, 1>;
  using Motion = Eigen::Matrix<double, kMotionStates, 1>;

  /// What `motion` becomes in `seconds`, and the travel that it makes.
  struct Transition {
    Eigen::Matrix<double, kMotionStates, kMotionStates> motion;
    Motion travel;
  };

  [[nodiscard]] Transition transition(double seconds) const noexcept;
  void tune(double speed, bool has_encoder) noexcept;
  void add_noise(double seconds, double travel, bool has_encoder) noexcept;
  [[nodiscard]] Knots hinges(double seen) const noexcept;
  /// Of every state with a sighting of the part, whose hinges are `h`.
  [[nodiscard]] State covariance_with(int slot, const Knots& h) const noexcept;
  /// P += weight g gᵀ.
  void widen(const State& g, double weight) noexcept;
  /// A change of the speed's states, with `travel` for every part.
  [[nodiscard]] State common(const Motion& motion, double travel) const noexcept;

  double edge_;
  std::array<Oscillator, kOscillators> oscillators_;
  RippleEstimator ripple_estimator_;
  double clock_ = 0;
  bool measured_ = false;  // since the last prediction
  State x_ = State::Zero();
  Eigen::MatrixXd P_;
  std::array<bool, kSlots> used_{};
};

}  // namespace parvis
