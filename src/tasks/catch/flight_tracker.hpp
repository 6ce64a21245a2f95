#pragma once

#include <vector>

#include "control/task.hpp"
#include "optics/marked_object.hpp"
#include "optics/object_pose.hpp"

namespace parvis {

/// In the cell's frame, whose z is up.
inline const Eigen::Vector3d kGravity(0, 0, -9.81);

/// A body in free fall. Its spin is constant, as a cube's is, whose inertia is the same about every
/// axis.
struct Flight {
  Time time{};
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d spin = Eigen::Vector3d::Zero();  ///< Along the cell's axes.

  [[nodiscard]] Flight at(Time when) const noexcept;
  /// When it comes down through `z`; if it never is that high, when it is highest.
  [[nodiscard]] Time passes(double z) const noexcept;
};

/// Finds the Flight of a marked object, by an extended Kalman filter on its markers' corners.
///
/// Each frame counts at its own time, so the cameras need not fire together. Whatever does not fall
/// freely, such as a cube in somebody's hand, soon fails the filter's test and starts it afresh.
class FlightTracker {
 public:
  FlightTracker(MarkedObject object, std::vector<PlacedCamera> cameras);

  /// Returns whether the frame showed the object where a free fall puts it.
  bool add(FrameSightings frame) noexcept;
  void forget() noexcept { first_.reset(); }

  /// Null until it has been seen falling for long enough to be sure.
  [[nodiscard]] const Flight* falling() const noexcept;
  /// The standard deviation of the position predicted for `time`: the root of the summed variances.
  [[nodiscard]] double sigma(Time time) const noexcept;
  /// Where the first camera sees a point.
  [[nodiscard]] std::optional<Pixel> pixel_of(const Eigen::Vector3d& p_W) const noexcept;

 private:
  /// The errors of position, velocity, rotation and spin, and that of the frame's stamp.
  static constexpr int kStates = 13;
  using State = Eigen::Matrix<double, kStates, 1>;
  using Covariance = Eigen::Matrix<double, kStates, kStates>;

  [[nodiscard]] const Marker* marker_of(const Sighting& sighting) const noexcept;
  bool start(FrameSightings frame) noexcept;
  void predict(Time time) noexcept;
  bool correct(const Sighting& sighting, const Marker& marker, State& error) noexcept;

  MarkedObject object_;
  std::vector<PlacedCamera> cameras_;
  Flight flight_;
  Covariance covariance_ = Covariance::Zero();
  std::optional<Time> first_;
  Time last_seen_{};
  int refusals_ = 0;  // frames in a row
};

}  // namespace parvis
