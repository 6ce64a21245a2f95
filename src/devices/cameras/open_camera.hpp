#pragma once

#include <memory>
#include <string>

#include "vision/camera.hpp"

namespace parvis {

/// Whether `source` names a device ("0", "/dev/video0"), a URL or a GStreamer pipeline.
[[nodiscard]] bool is_live_source(const std::string& source);

/// Opens a device, stream, video file or folder of pictures. Throws InputError or DeviceError.
[[nodiscard]] std::unique_ptr<Camera> open_camera(const std::string& source);

}  // namespace parvis
