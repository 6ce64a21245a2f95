#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>

#include "parvis/tracking/sighting.hpp"

namespace parvis {

/// One object in one picture.
struct ImagePoint {
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  double radius_px = 0;
  double sigma_px = 0;
};

/// What a detector offers for one role, its own choice first.
using Candidates = FixedVector<ImagePoint, 12>;

[[nodiscard]] Candidates find_candidates(std::span<const Sighting> frame, Role role) noexcept;
/// The centre of the first object in `frame` that has this role.
[[nodiscard]] std::optional<ImagePoint> find_image_point(std::span<const Sighting> frame,
                                                         Role role) noexcept;

/// How a camera's picture differs from its view, as the tool's marker has shown.
struct PictureCorrection {
  Eigen::Vector2d centre = Eigen::Vector2d::Zero();  ///< Where the work box's middle appears.
  Eigen::Vector2d shift = Eigen::Vector2d::Zero();
  double roll = 0;      ///< About `centre`.
  double row_time = 0;  ///< Of a rolling shutter: seconds from one row to the next.

  /// What a roll of one radian does to `pixel`.
  [[nodiscard]] Eigen::Vector2d rolled(const Eigen::Vector2d& pixel) const noexcept {
    return {centre.y() - pixel.y(), pixel.x() - centre.x()};
  }
  /// From the view's pixel to the picture's.
  [[nodiscard]] Eigen::Vector2d bias_at(const Eigen::Vector2d& pixel) const noexcept {
    return shift + roll * rolled(pixel);
  }
  /// How long after its frame's time `pixel` is exposed.
  [[nodiscard]] double lateness(const Eigen::Vector2d& pixel) const noexcept {
    return row_time * (pixel.y() - centre.y());
  }
};

/// What one frame showed, and where the tool's marker was when it was taken.
struct FrameObservation {
  int camera = 0;
  Time time{};  ///< On the cameras' common clock: see ToolObserver::camera_time.
  double time_sigma = 0;
  PictureCorrection correction{};
  Candidates candidates{};  ///< For the target.

  /// Of the candidates, those that were taken for the target and for the tool's marker.
  std::optional<ImagePoint> target{};
  std::optional<ImagePoint> tool{};
  Eigen::Vector3d marker = Eigen::Vector3d::Zero();
  Eigen::Vector3d marker_velocity = Eigen::Vector3d::Zero();
};

}  // namespace parvis
