#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <string>
#include <vector>

namespace parvis {

struct TrackPoint {
  double t = 0;  ///< Seconds after the first point.
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  double phi = 0;
  std::size_t line = 0;  ///< In the file.
};

/// A recorded or planned path: at least two points, at rising times.
struct Track {
  std::string name;  ///< For messages.
  std::vector<TrackPoint> points;
  double start_time = 0;  ///< The first point's time in the file.
  bool has_z = false;     ///< If not, z is 0.
  bool has_phi = false;

  [[nodiscard]] double duration() const { return points.back().t; }
  /// The index of the point that begins the step holding `t`; the first or last step beyond them.
  [[nodiscard]] std::size_t step_at(double t) const noexcept;
  /// Along straight lines between the points, and at rest before and after them.
  [[nodiscard]] Eigen::Vector3d position_at(double t) const noexcept;
  /// The median time between points.
  [[nodiscard]] double median_step() const;
};

/// Reads a table with t_s, x_mm, y_mm and maybe z_mm and phi_deg, in any units. A row with a time
/// but no position is a gap, and one that repeats the row before is left out. Throws InputError,
/// naming the row, for a time that does not rise.
[[nodiscard]] Track read_track(const std::filesystem::path& path);

}  // namespace parvis
