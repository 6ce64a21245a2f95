#pragma once

#include "control/guard/envelope.hpp"

namespace parvis {

/// Leads a robot into its Envelope from outside, as a limp Delta hangs, or out of a pocket from
/// which the tool's straight line to the work box's centre is barred. Once after each start.
///
/// It goes for that centre in joint space, and slides along the limits that lie between. A straight
/// line of the tool's would not do: where a leg is stretched it needs infinite speed, and beyond it
/// bends the elbow further in.
class WayIn {
 public:
  /// The joint velocity, of at most `speed`, that takes the place of `wanted`, if any.
  [[nodiscard]] std::optional<Joints> lead(const Envelope& envelope, const RobotState& state,
                                           const Joints& wanted, double speed) noexcept;
  /// Tells it what the limits have left of the last velocity, and why.
  void moved(const Joints& velocity, Reason limited, double step) noexcept;
  [[nodiscard]] bool leading() const noexcept { return phase_ == Phase::kLeading; }

 private:
  enum class Phase : std::uint8_t { kStarting, kWatching, kLeading, kDone };

  Phase phase_ = Phase::kStarting;
  double stalled_ = 0;  // s
};

}  // namespace parvis
