#pragma once

#include <vector>

#include "control/follow/frame_observation.hpp"

namespace parvis {

/// Tells the tool's marker from other things of its colour: it is the one that moves with the
/// robot.
class MovingMarker {
 public:
  /// What one camera saw with the robot at a further pose.
  void add(const Candidates& candidates) { poses_.push_back(candidates); }

  /// Of that pose's candidates the clearest that is not in its place at many other poses too.
  [[nodiscard]] std::optional<ImagePoint> at(std::size_t pose) const;
  /// At how many poses something clear has moved. What only the last shows may be new to the scene.
  [[nodiscard]] int moves() const;
  /// Whether it ever saw several things at once, and whether any.
  [[nodiscard]] bool cluttered() const;
  [[nodiscard]] bool saw_anything() const;

 private:
  std::vector<Candidates> poses_;
};

}  // namespace parvis
