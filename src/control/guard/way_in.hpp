#pragma once

#include "control/guard/envelope.hpp"

namespace parvis {

/// The joint velocity that brings a robot into its Envelope from outside, as a limp Delta hangs.
/// Nothing once it is well inside, or if the work box's centre is no place to go to.
///
/// It goes straight for that centre in joint space. A straight line of the tool's would not do:
/// where a leg is stretched it needs infinite speed, and beyond it bends the elbow further in.
[[nodiscard]] std::optional<Joints> way_in(const Envelope& envelope, const RobotState& state,
                                           double speed) noexcept;

}  // namespace parvis
