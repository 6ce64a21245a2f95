#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "sim/actor.hpp"
#include "sim/motion.hpp"
#include "sim/scene.hpp"

namespace parvis {

/// Remembers where everything was, so that a frame can be drawn long after its exposure.
class PoseHistory {
 public:
  /// Keeps a reference to `physics`, and what it recorded for `memory` seconds.
  PoseHistory(const Physics& physics, Scene scene, std::optional<GoalMotion> motion, double memory);

  /// Notes the bodies' poses and what the actor shows, after every step of the physics.
  void record(double time, const Actor* actor);
  void start_motion(double time) noexcept { start_ = time; }
  void place_goal(const Eigen::Vector3d& goal) noexcept { placed_ = goal; }

  /// Where the platform's centre should be, if there is a target.
  [[nodiscard]] std::optional<Eigen::Vector3d> goal(double time) const noexcept;
  [[nodiscard]] bool target_covered(double time) const noexcept;
  [[nodiscard]] double motion_duration() const noexcept;
  /// Whether this share of the motion is over at `time`. An empty one never is.
  [[nodiscard]] bool past(std::optional<double> share, double time) const noexcept {
    return share && start_ && time - *start_ >= *share * motion_duration();
  }

  /// The things that are in the scene at `cast_time`, where they are at `time`, in the cell's
  /// frame.
  [[nodiscard]] std::vector<SimShape> shapes(double cast_time, double time) const;

 private:
  struct Snapshot {
    double time;
    std::vector<double> positions;
    std::vector<double> rotations;
    std::vector<Figure> figures;
    std::optional<Eigen::Vector3d> placed;
  };
  struct Bodies {
    int centre;
    int end;
  };

  /// The first snapshot at or after `time`, or else the last.
  [[nodiscard]] std::deque<Snapshot>::const_iterator snapshot_at(double time) const;
  [[nodiscard]] bool has_target(double time) const noexcept;

  const Physics& physics_;
  Scene scene_;
  std::vector<Bodies> bodies_;  // of each prop
  std::optional<GoalMotion> motion_;
  std::optional<double> start_;
  std::optional<Eigen::Vector3d> placed_;
  double memory_;
  std::deque<Snapshot> history_;
};

}  // namespace parvis
