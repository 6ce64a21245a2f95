#pragma once

#include "control/bang_bang.hpp"
#include "control/interception.hpp"

namespace parvis {

/// A pick's or a place's way in joint space: straight up, across, and straight down.
struct Gate {
  Time start{};
  std::array<BangBang, 3> legs;

  [[nodiscard]] Time travel_start() const noexcept {
    return start + from_seconds(legs[0].duration());
  }
  [[nodiscard]] Time arrival() const noexcept {
    return travel_start() + from_seconds(legs[1].duration() + legs[2].duration());
  }
  /// After the arrival it goes on evenly.
  [[nodiscard]] BangBang::State at(Time time) const noexcept;
  /// The one move, and no more.
  [[nodiscard]] static Gate of(Time start, const BangBang& move) noexcept {
    const BangBang after(move.at(move.duration()));
    return {start, {move, after, after}};
  }
};

/// Plans Gates in which some joint is always at its limit of acceleration or speed.
///
/// The limits are the joints', so the legs are BangBang moves of the joints. Between two points of
/// one height such a move sags. The platform therefore leaves the rise with just the upward speed
/// that makes up for it, which also rounds the corner, and it comes into the descent likewise. What
/// is planned is the command, which the joints trail by the drive's lag. A wrist stays at 0. A plan
/// takes a bounded time, and allocates nothing.
class GatePlanner {
 public:
  struct Question {
    Time now{};
    BangBang::State from;
    Eigen::Vector3d drift = Eigen::Vector3d::Zero();  ///< The belt's velocity, kept while it rises.
    TargetMotion goal;                                ///< Of the platform's centre, in x, y and z.
    Time earliest{};                                  ///< For the arrival.
    double min_travel = 0;                            ///< In seconds.
    double follow = 0;  ///< For how long it must then be able to stay on the goal.
  };

  struct Answer {
    InterceptFailure declined = InterceptFailure::kNone;
    Gate gate{};

    explicit operator bool() const noexcept { return declined == InterceptFailure::kNone; }
  };

  /// The platform travels no lower than the z `level`.
  GatePlanner(const RobotModel& robot, double level, double effort, const LimiterOptions& limits);

  [[nodiscard]] Answer plan(const Question& question) const noexcept;
  /// Straight up or down to the level, and to rest there.
  [[nodiscard]] std::optional<BangBang> to_level(const BangBang::State& from,
                                                 double min_duration) const noexcept;
  /// The joints' motion that goes with the platform's.
  [[nodiscard]] std::optional<TargetMotion> in_joints(const TargetMotion& motion) const noexcept;
  [[nodiscard]] bool reaches(const Eigen::Vector3d& p_BT) const noexcept;
  [[nodiscard]] const TrajectoryLimits& limits() const noexcept { return limits_; }

 private:
  struct Corner;
  /// What one round of planning learns for the next.
  struct Guess {
    Time arrival{};
    double raise = 0;  // of both corners, above the level
  };

  [[nodiscard]] std::optional<Joints> joints_at(const Eigen::Vector3d& p_BT) const noexcept;
  [[nodiscard]] std::optional<Eigen::Vector3d> place_at(const Joints& q) const noexcept;
  [[nodiscard]] std::optional<Corner> corner(const Eigen::Vector3d& foot, const Joints& q,
                                             const Eigen::Vector3d& drift, double z,
                                             double sense) const noexcept;
  [[nodiscard]] std::optional<Gate> shape(const Question& question, const Eigen::Vector3d& start,
                                          const Guess& guess) const noexcept;
  /// How far the travel dips below the level; nothing if it leaves the robot's reach.
  [[nodiscard]] std::optional<double> dip(const BangBang& travel) const noexcept;

  std::shared_ptr<const Mechanism> mechanism_;
  Pose middle_;
  InterceptionPlanner reach_;
  TrajectoryLimits limits_;
  double level_;
  double effort_;
};

}  // namespace parvis
