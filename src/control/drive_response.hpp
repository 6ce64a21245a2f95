#pragma once

#include <optional>

#include "parvis/robot/vectors.hpp"

namespace parvis {

/// The shape of a drive's response to its commands. Its size is the lag τ, by which the joints
/// trail a command of steady speed; so one number can be refined while the shape stays.
///
/// After a dead time d the joints follow as 1 / (1 + a s), or with `damping` ζ as
/// 1 / (1 + a s + s² / ω²), where a = τ - d = 2ζ / ω.
struct DriveResponse {
  double dead_share = 0;  ///< d / τ, below 1.
  std::optional<double> damping{};
  double backlash = 0;  ///< The whole play between a motor and its arm, in radians.

  struct State {
    Joints position;
    Joints velocity;
  };

  [[nodiscard]] double dead_time(double lag) const noexcept { return dead_share * lag; }
  /// The m of command = position + τ velocity + m acceleration + ..., in s².
  [[nodiscard]] double acceleration_lead(double lag) const noexcept;

  /// The exact response while the command, the dead time already taken off, goes evenly from
  /// `from` to `to` in `dt` > 0.
  void advance(State& state, const Joints& from, const Joints& to, double dt,
               double lag) const noexcept;
  /// Where the arms are from their motors, which were at `play` and have turned by `turn`.
  [[nodiscard]] Joints play_after(const Joints& play, const Joints& turn) const noexcept {
    return (play - turn).cwiseMax(-backlash / 2).cwiseMin(backlash / 2);
  }
};

}  // namespace parvis
