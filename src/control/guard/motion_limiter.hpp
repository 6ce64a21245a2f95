#pragma once

#include "control/guard/envelope.hpp"

namespace parvis {

/// Turns a wanted joint velocity into one that is safe, for one tick.
///
/// It scales all speeds by one factor and their change by another, so that the path holds. It
/// accepts a motion only if the stop from it stays inside the Envelope. That stop is kept, and the
/// robot follows it whenever nothing better is accepted; so a safe way is always left.
struct MotionLimiter {
  struct Limited {
    StopProfile stop;  ///< Its motion is this tick's command.
    Reason reason = Reason::kNone;
  };

  const Envelope& envelope;
  const RobotState& state;
  double step = 0;  ///< The time since the last command.
  double lead = 0;  ///< See StoppingPath.
  Envelope::Limits limits{};

  /// `wanted` is within the speed limit. `previous` is the last tick's command, and `braked` the
  /// last tick's stop, one step on.
  [[nodiscard]] Limited limit(const Joints& wanted, const CommandedMotion& previous,
                              const StopProfile& braked) const noexcept;
};

}  // namespace parvis
