#pragma once

#include <filesystem>
#include <optional>

#include "core/files.hpp"
#include "optics/plane_map.hpp"

namespace parvis {

/// What `calibrate plane` stores.
struct PlaneCalibration {
  PlaneMap map;
  std::optional<double> z{};  ///< The plane's height, if the points gave one.
  std::optional<DepthMap> depth{};
  bool undistorted = false;  ///< The map takes pixels from which the lens's distortion is removed.
  double rms = 0;
};

/// As JSON, with a format version.
void save_plane(const std::filesystem::path& path, const PlaneCalibration& plane,
                Overwrite overwrite);

/// Throws InputError, naming the cause.
[[nodiscard]] PlaneCalibration load_plane(const std::filesystem::path& path);

}  // namespace parvis
