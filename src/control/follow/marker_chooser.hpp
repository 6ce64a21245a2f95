#pragma once

#include "control/follow/bystanders.hpp"

namespace parvis {

/// A marker that is less sure than this is partly hidden.
inline constexpr double kClearMarkerPx = 0.7;
/// A marker that is further than this from where it should be may be something else.
inline constexpr double kSurprisePx = 2.5;

/// Tells the tool's marker from the other things of its colour in one camera's frames: it is near
/// where the encoders put it, keeps its size, and moves with the robot.
class MarkerChooser {
 public:
  struct Expected {
    Eigen::Vector2d pixel;
    double scale = 0;  ///< Pixels a metre, there.
    double reach = 0;  ///< How far off it may be, in metres.
    /// Whether this camera should show it. If not, one of several things proves nothing.
    bool in_view = true;
    double radius = 0;  ///< In metres, to go by until this camera has its own; 0 if not known.
  };

  /// Call it for every frame. Null if the marker is not among `candidates`.
  [[nodiscard]] const ImagePoint* choose(const Candidates& candidates, const Expected& expected,
                                         Time time) noexcept;
  /// The choice was right, so all the rest are other things.
  void confirm(const Candidates& candidates, const ImagePoint& marker, double scale,
               Time time) noexcept;

  [[nodiscard]] double radius() const noexcept { return radius_; }
  [[nodiscard]] double radius_weight() const noexcept { return radius_weight_; }
  /// False if, among clutter, the last choice did not come the way that the marker should have.
  [[nodiscard]] bool in_step() const noexcept { return in_step_; }
  /// Whether several frames in a row have shown the marker only out of reach.
  [[nodiscard]] bool mismatch() const noexcept { return mismatches_ >= kFramesOfMismatch; }

 private:
  static constexpr int kFramesOfMismatch = 5;

  Bystanders bystanders_;
  Candidates before_;  // of the last frame, and where the marker was expected in it
  Eigen::Vector2d expected_before_ = Eigen::Vector2d::Zero();
  double radius_ = 0;         // in metres; 0 until it has been seen
  double radius_weight_ = 0;  // in clear sightings
  bool cluttered_ = false;
  bool in_step_ = true;
  int mismatches_ = 0;
};

}  // namespace parvis
