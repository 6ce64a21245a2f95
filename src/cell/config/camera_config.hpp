#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cell/config/stabilize_config.hpp"
#include "cell/settings/settings.hpp"
#include "devices/cameras/live_camera.hpp"

namespace parvis {

struct PictureSize {
  int width = 0;
  int height = 0;
  bool operator==(const PictureSize&) const = default;
};

/// One table [cameras.NAME].
struct CameraConfig {
  std::string name;
  std::string source;  ///< "sim", a device, a URL, or a recording's path.
  double delay = 0;    ///< By which its stamps are late.
  std::optional<std::filesystem::path> lens_file{};
  std::optional<std::filesystem::path> plane_file{};
  std::optional<LiveCameraOptions> live{};  ///< Of a device, stream or pipeline.
  StabilizeSpec stabilize{};
  bool remote = false;  ///< Its sightings come from `parvis node`.

  [[nodiscard]] bool simulated() const { return source == "sim"; }
};

/// Throws unless the name of a table in `parent` is fit for column names and file names.
void check_column_name(const Section& parent, const std::string& name);

[[nodiscard]] std::vector<CameraConfig> read_cameras_config(
    const Section& cameras, bool simulated_drive, const std::optional<MarkerLayout>& landmarks);

}  // namespace parvis
