#pragma once

#include <array>
#include <optional>

#include "parvis/control/trajectory.hpp"

namespace parvis {

/// A move between two states in which each coordinate accelerates evenly, coasts if it has reached
/// its speed limit, and accelerates evenly the other way. All arrive together, each with the least
/// acceleration that allows it (Hauser and Ng-Thow-Hing, "Fast smoothing of manipulator
/// trajectories using optimal bounded-acceleration shortcuts", 2010).
class BangBang {
 public:
  /// Position and velocity.
  struct State {
    RobotVector x;
    RobotVector v;
  };

  BangBang() = default;
  /// Goes on evenly from `state`.
  explicit BangBang(State state) noexcept : from_(state), to_(std::move(state)) {}

  /// The quickest within `limits` that takes at least `min_duration`. Nothing if a state is beyond
  /// the speed limit, or not finite. It takes a bounded time.
  [[nodiscard]] static std::optional<BangBang> quickest(const State& from, const State& to,
                                                        const TrajectoryLimits& limits,
                                                        double min_duration = 0) noexcept;

  [[nodiscard]] double duration() const noexcept { return duration_; }
  /// `t` seconds after its start. Before that and after its end, it moves evenly.
  [[nodiscard]] State at(double t) const noexcept;

 private:
  struct Profile {
    double acceleration = 0;
    double ramp = 0;   // the time for which it has that
    double brake = 0;  // and the opposite, at the end
  };

  [[nodiscard]] bool fit(double duration, const TrajectoryLimits& limits) noexcept;

  State from_;
  State to_;
  double duration_ = 0;
  std::array<Profile, RobotVector::MaxRowsAtCompileTime> profiles_{};
};

}  // namespace parvis
