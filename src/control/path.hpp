#pragma once

#include <Eigen/Core>
#include <memory>
#include <string>
#include <vector>

#include "parvis/control/trajectory.hpp"
#include "parvis/robot/mechanism.hpp"
#include "tracking/track.hpp"

namespace parvis {

struct PathOptions {
  double speed = 0.1;       ///< Along a line or helix. A track has its own times.
  double acceleration = 1;  ///< Along the path, when setting off and stopping.
  double z = 0;             ///< For a track that has none.
  double phi = 0;           ///< Likewise, and for the shapes.
  /// Detail of a track that is quicker than this, such as rounding, is smoothed away. In seconds.
  double smoothing = 0.008;
};

/// Anticlockwise about z, from the point at +x. With no pitch it is a circle.
struct Helix {
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();  ///< Halfway up.
  double radius = 0.05;
  double turns = 1;
  double pitch = 0;  ///< The rise in one turn.
};

/// The platform's pose over time, from rest to rest, with a continuous acceleration. Cheap to copy.
/// Making one throws InputError if it moves along an axis that the mechanism lacks.
class Path {
 public:
  class Curve;

  /// Straight from each point to the next, stopping at each.
  [[nodiscard]] static Path lines(const std::vector<Eigen::Vector3d>& points,
                                  const Mechanism& mechanism, const PathOptions& options = {});
  [[nodiscard]] static Path helix(const Helix& helix, const Mechanism& mechanism,
                                  const PathOptions& options = {});
  /// A smoothing spline through the rows. If they begin or end in motion, the track's clock is run
  /// up and down, which adds a little time; an infinite `options.acceleration` prevents that.
  [[nodiscard]] static Path track(const Track& track, const Mechanism& mechanism,
                                  const PathOptions& options = {});

  [[nodiscard]] double duration() const noexcept { return legs_.back().end(); }
  /// In the mechanism's axes, `t` seconds after the start. At rest before and after.
  [[nodiscard]] TrajectoryPoint at(double t) const noexcept;

  /// Throws JobError, naming the first row or time, if the path leaves the mechanism's reach or the
  /// joint limits (if given), or comes within `min_singularity_distance` of a singularity.
  void check(const Mechanism& mechanism, const Joints& lower = {}, const Joints& upper = {},
             double min_singularity_distance = 1e-3) const;

 private:
  /// A curve whose parameter runs from 0 to `length` at `rate`, with a ramp at each end.
  struct Leg {
    std::shared_ptr<const Curve> curve;
    double length = 0;
    double rate = 1;
    double ramp_up = 0;
    double ramp_down = 0;
    double start = 0;

    [[nodiscard]] double end() const noexcept {
      return start + length / rate + (ramp_up + ramp_down) / 2;
    }
    /// The parameter and its first two derivatives.
    [[nodiscard]] Eigen::Vector3d progress(double t) const noexcept;
  };

  explicit Path(const Mechanism& mechanism);
  void add_at_speed(std::shared_ptr<const Curve> curve, double length, const PathOptions& options);
  void require_axis(Axis axis, bool moves, const std::string& what) const;
  [[nodiscard]] Pose pose_of(const Eigen::Vector4d& xyz_phi) const noexcept;

  std::vector<Axis> axes_;
  std::vector<Leg> legs_;
};

}  // namespace parvis
