#pragma once

#include <optional>
#include <span>

#include "parvis/vision/frame.hpp"

namespace parvis {

/// Decodes a webcam's MJPEG frame, to the same pixels as OpenCV in two thirds of the time. Nothing
/// if `bytes` are not a whole picture, as when the USB bus has cut them short.
[[nodiscard]] std::optional<Frame> decode_jpeg(std::span<const std::uint8_t> bytes, Time time);

}  // namespace parvis
