#pragma once

#include <opencv2/core/mat.hpp>

#include "parvis/vision/frame.hpp"

namespace parvis {

/// A view of the frame's pixels. Only read it, and only while the frame lives.
[[nodiscard]] inline cv::Mat as_mat(const Frame& frame) {
  return {frame.height, frame.width, CV_8UC3, const_cast<std::uint8_t*>(frame.pixels.get()),
          frame.stride};
}

/// A frame that shares the pixels of `bgr`, which must own them and must not change afterwards.
[[nodiscard]] inline Frame as_frame(const cv::Mat& bgr, Time time = {}) {
  CV_Assert(bgr.type() == CV_8UC3);
  return {time, bgr.cols, bgr.rows, bgr.step[0], {std::make_shared<cv::Mat>(bgr), bgr.data}};
}

}  // namespace parvis
