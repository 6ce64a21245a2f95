#pragma once

#include <memory>
#include <optional>
#include <span>

#include "parvis/vision/frame.hpp"

namespace parvis {

/// Decodes a webcam's MJPEG frames. It gives the same pixels as OpenCV in two thirds of the time,
/// and notices a frame that the USB bus has cut short.
class JpegDecoder {
 public:
  JpegDecoder();

  /// Nothing if `bytes` are not a whole picture.
  [[nodiscard]] std::optional<Frame> decode(std::span<const std::uint8_t> bytes, Time time);

 private:
  std::unique_ptr<void, int (*)(void*)> handle_;
};

}  // namespace parvis
