#pragma once

#include <opencv2/core/types.hpp>
#include <optional>
#include <string>

#include "parvis/optics/lens.hpp"
#include "vision/geometry.hpp"

namespace parvis {

/// Maps the points of a shaky camera's frames into one steady reference picture: first out of the
/// lens's distortion, then through a homography that is found anew in each frame. Detectors work on
/// the frames as they come, and only their results are mapped.
///
/// This base class is for a camera that stands still, and only undoes the distortion.
class Stabilizer {
 public:
  explicit Stabilizer(const std::optional<Lens>& lens = {}) : lens_(lens.value_or(Lens())) {}
  virtual ~Stabilizer() = default;

  /// Finds the map for `frame`. If it cannot, the last map stays and problem() says why.
  virtual bool update(const Frame& /*frame*/) { return true; }
  [[nodiscard]] const std::string& problem() const { return problem_; }

  /// The reference pixel of the point of the plane straight below what `pixel` shows, which lies
  /// `height` metres above it. Only known markers give the scale that a height needs.
  [[nodiscard]] std::optional<Pixel> to_reference(Pixel pixel, double height = 0) const;
  [[nodiscard]] std::optional<Pixel> from_reference(Pixel pixel, double height = 0) const;
  /// Maps the points, and scales the radius and sigma.
  [[nodiscard]] std::optional<Sighting> to_reference(Sighting sighting, double height = 0) const;

  /// The frame as the reference picture shows it. Slow, and only for people to look at.
  [[nodiscard]] Frame warp(const Frame& frame) const;

  /// Appends the fixed marks that the last update used, in the frame's own pixels.
  virtual void add_landmarks(Sightings& /*found*/) const {}
  /// Whether all of `box` is on a fixed mark, which a detector must not take for its object.
  [[nodiscard]] virtual bool is_landmark(const Window& /*box*/) const { return false; }

  /// The present map alone, which later updates leave as it is.
  [[nodiscard]] Stabilizer snapshot() const { return *this; }

  /// From the frame's undistorted pixels to the reference picture's.
  [[nodiscard]] const cv::Matx33d& homography() const { return homography_; }

 protected:
  void set_homography(const cv::Matx33d& homography, double sigma_px);
  /// Returns false.
  bool fail(std::string problem);

  Lens lens_;
  Pixel nadir_;  ///< The reference pixel straight below the camera.
  std::optional<double> camera_height_;

 private:
  [[nodiscard]] double shrink(double height) const;

  cv::Matx33d homography_ = cv::Matx33d::eye();
  cv::Matx33d inverse_ = cv::Matx33d::eye();
  double sigma_px_ = 0;
  std::string problem_;
};

[[nodiscard]] inline Pixel project(const cv::Matx33d& homography, Pixel pixel) {
  const cv::Vec3d mapped = homography * cv::Vec3d(pixel.u, pixel.v, 1);
  return {mapped[0] / mapped[2], mapped[1] / mapped[2]};
}

}  // namespace parvis
