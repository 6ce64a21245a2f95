#pragma once

#include <map>
#include <string>
#include <vector>

#include "optics/view.hpp"

namespace parvis {

/// Where a belt or table lies for a robot, and how a camera sees it.
struct Surface {
  Lens lens;
  /// The camera's frame in the base frame, but with z counted from the surface.
  Eigen::Isometry3d X_BC = Eigen::Isometry3d::Identity();
  double z = 0;                                     ///< At x = y = 0.
  Eigen::Vector2d slope = Eigen::Vector2d::Zero();  ///< Of z with x and y.
  double direction = 0;                             ///< In which a belt runs.

  /// For things on the surface, if that is taken to be level at `level`.
  [[nodiscard]] View view(double level) const;
};

/// What a camera saw of some marks on a surface, and where the tool touched them.
struct SurfaceSurvey {
  /// Each mark's pixel, by any number that stays the mark's.
  using Picture = std::map<int, Eigen::Vector2d>;
  struct Touch {
    std::size_t picture = 0;  ///< That shows how the belt stood.
    Eigen::Vector3d tip = Eigen::Vector3d::Zero();
  };

  bool moves = true;  ///< A belt; or else a table, which has one picture.
  Eigen::Vector2d picture_size = Eigen::Vector2d::Zero();
  std::optional<double> camera_height{};  ///< By a ruler.
  /// In the order of time. Each shares a mark with an earlier one.
  std::vector<Picture> pictures{};
  /// Of the marks in turn: on a belt from the leading one back, and on a table by their numbers.
  std::vector<Touch> touches{};
};

struct SurfaceFit {
  Surface surface;
  int marks = 0;
  int touches = 0;
  double rms_px = 0;
  /// RMS of each touch from a fit to all others, along the surface and in height. They include the
  /// touches' own error, and are what to expect of a grip.
  double error = 0;
  double height_error = 0;
  std::string rejection{};  ///< Why it must not be used; empty if it may.
};

/// A bundle adjustment of the lens, the camera's pose, the marks' places and, for each picture, the
/// belt's travel. As the camera measures that travel, a mark may be touched far beyond its view
/// with no encoder. Throws JobError if the survey is too small.
[[nodiscard]] SurfaceFit fit_surface(const SurfaceSurvey& survey);

/// Where the mark after the last touched one lay at that touch, by two touches or more. Nothing if
/// no such mark has been seen. Throws JobError if the marks fit no camera.
[[nodiscard]] std::optional<Eigen::Vector3d> predict_next_mark(const SurfaceSurvey& survey);

}  // namespace parvis
