#pragma once

#include <span>
#include <string>
#include <vector>

#include "sim/rng.hpp"
#include "sim/shape.hpp"

namespace parvis {

class Physics;

/// A robot's platform as it really is, in the cell's frame.
struct TruePlatform {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();  ///< Of its centre.
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  bool tool = false;  ///< As last commanded.
  double wrist = 0;   ///< Its angle, if there is one.
};

/// A shape, in the cell's frame, that is blurred along its way for as long as it keeps its `id`.
/// Something that jumps to another place takes a new one.
struct Figure {
  int id = 0;
  SimShape shape;
};

/// A part of a scene that has a life of its own, such as a belt or a falling cube.
///
/// A Rig holds the function that makes it, and a scorer finds it by Simulator::actor.
class Actor {
 public:
  virtual ~Actor() = default;

  /// MJCF for the world's body and for a robot's platform. Geoms collide; the robots have no
  /// others.
  [[nodiscard]] virtual std::string bodies() const { return {}; }
  [[nodiscard]] virtual std::string platform_geoms(int /*robot*/) const { return {}; }

  /// Simulator::start_motion passes its time on: until then a calibration has the scene to itself.
  virtual void start(double /*time*/) {}
  /// After each step of the physics, which took `seconds` and ended at `time`. The first call is at
  /// time 0 and has taken no time.
  virtual void step(double time, double seconds, std::span<const TruePlatform> platforms,
                    Physics& physics) = 0;
  /// Adds all that the cameras may now see of it. Called after each step.
  virtual void show(std::vector<Figure>& figures) const = 0;
  /// What never moves and never hides anything else. A camera that stands still draws it only once.
  [[nodiscard]] virtual std::vector<SimShape> scenery() const { return {}; }
};

}  // namespace parvis
