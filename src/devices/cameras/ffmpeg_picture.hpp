#pragma once

#include <opencv2/core/mat.hpp>

#include "devices/cameras/ffmpeg.hpp"

namespace parvis::ffmpeg {

/// `from` as blue, green and red, or an empty picture if FFmpeg cannot convert its pixels.
/// `converter` is kept from one frame to the next.
[[nodiscard]] inline cv::Mat to_bgr(const AVFrame& from, Owned<SwsContext>& converter) {
  converter.reset(sws_getCachedContext(
      converter.release(), from.width, from.height, static_cast<AVPixelFormat>(from.format),
      from.width, from.height, AV_PIX_FMT_BGR24, SWS_BICUBIC, nullptr, nullptr, nullptr));
  if (!converter) return {};
  // FFmpeg's vector code writes past the end of a row.
  const cv::Mat padded(from.height + 1, FFALIGN(from.width, 64), CV_8UC3);
  const std::array<std::uint8_t*, 4> planes{padded.data};
  const std::array<int, 4> strides{static_cast<int>(padded.step[0])};
  sws_scale(converter.get(), from.data, from.linesize, 0, from.height, planes.data(),
            strides.data());
  return padded(cv::Rect(0, 0, from.width, from.height));
}

}  // namespace parvis::ffmpeg
