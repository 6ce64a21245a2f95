#pragma once

#include <memory>
#include <optional>

#include "vision/geometry.hpp"

namespace parvis {

class PixelFilter;

/// Where an object should be in a frame, and its last radius.
struct ExpectedCircle : Circle {
  Pixel velocity;    ///< In pixels a second.
  double speed = 0;  ///< The greater of that and the last step's, which knows of a bounce sooner.
  double sigma_px = 0;  ///< Of each coordinate of the centre. It grows while the object is unseen.
  double reach = 0;     ///< The radius of the search gate, with a margin for a bounce or a stop.
};

/// Follows one object in one camera's pictures with a Kalman filter, on the frames' own times.
class ImageTracker {
 public:
  /// An object unseen for `max_coast` seconds is lost.
  explicit ImageTracker(double max_coast = 1);
  ~ImageTracker();

  /// Takes a sighting that is known to be of this object, even if it is far from where expected.
  void see(Time time, const Circle& circle, double sigma_px);
  void forget();

  /// Nothing if the object is lost or was never seen.
  [[nodiscard]] std::optional<ExpectedCircle> expect(Time time) const;

 private:
  double max_coast_;
  std::unique_ptr<PixelFilter> filter_;
  Circle last_;
  Time last_time_{};
  double last_speed_ = 0;
};

}  // namespace parvis
