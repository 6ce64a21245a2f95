#pragma once

#include "parvis/robot/vectors.hpp"

namespace parvis {

/// For each joint, in N·m, radians and seconds.
struct PidGains {
  Joints p;
  Joints i;
  Joints d;
  double filter = 0;  ///< The time constant of the derivative's low-pass filter.
};

/// Lets a joint's three gains rise together, by a factor s, while it tracks badly (λ-tracking):
///   ṡ = max(|e| / band - 1, 0) / rise_time - (s - 1) / fall_time,   1 ≤ s ≤ most.
struct GainAdaptation {
  double max = 1;  ///< 1 leaves the gains as they are.
  double band = 0.003;
  double rise_time = 0.02;
  double fall_time = 5;
};

/// τ = τ_ff + P e + I ∫e + D ė / (1 + filter · s), within ±limit, for each joint.
///
/// The integral stands while it would push further into the limit, so it does not wind up.
class JointPid {
 public:
  struct Sample {
    double seconds = 0;  ///< Since the last sample; 0 if there is no new reading.
    Joints error;
    Joints error_rate;  ///< Its mean over those seconds.
    bool integrate = true;
  };

  JointPid(PidGains gains, Joints limit, const GainAdaptation& adaptation = {});

  [[nodiscard]] Joints step(const Sample& sample, const Joints& feedforward) noexcept;
  /// Call before `step`. Takes back what the integral built up against a snag that has let go,
  /// which would throw the joint past its reference.
  void undo_windup(const Sample& sample) noexcept;

  /// Whether a joint's torque is swinging widely from side to side, many times a second.
  [[nodiscard]] bool ringing() const noexcept;
  /// Forgets the integral, the adaptation and all else that it has met.
  void reset() noexcept;

  /// What the adaptation has made of the gains.
  [[nodiscard]] const Joints& scale() const noexcept { return scale_; }

 private:
  void adapt(const Sample& sample) noexcept;

  PidGains gains_;
  Joints limit_;
  GainAdaptation adaptation_;

  Joints integral_;         // in N·m, so that a change of gain makes no jump
  Joints sound_integral_;   // as it was when the error was last small
  Joints moving_integral_;  // and when the joint last moved, or had no error to speak of
  Joints stood_;            // seconds since then
  Joints slow_error_;
  Joints rate_;
  Joints scale_;
  Joints last_side_;  // has the sign of the last great torque
  Joints swings_;     // how often that has changed, fading
};

}  // namespace parvis
