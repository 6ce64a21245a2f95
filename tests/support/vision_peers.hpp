#pragma once

#include <opencv2/imgproc.hpp>
#include <vector>

#include "support/canvas.hpp"
#include "vision/color/color_range.hpp"

// The usual OpenCV recipes. The benchmarks time them, and the tests compare their answers with
// ours.
namespace parvis::test {

/// A red ball among spots and bars, a tenth of which are red too.
inline Canvas cluttered_scene(int width, int height, Pixel ball, double radius) {
  return Canvas(width, height)
      .clutter(width * height / 1000)
      .box(ball, 3 * radius, 3 * radius, kGrey)
      .disc(ball, radius, kRed);
}

/// cvtColor, inRange, findContours and moments, with its pictures kept between frames.
class OpenCvColor {
 public:
  explicit OpenCvColor(const ColorRange& range) : range_(range) {}

  const cv::Mat& mask(const Frame& frame) {
    const auto bound = [](int hue, const Hsv& rest) {
      return cv::Scalar(hue, rest.saturation, rest.value);
    };
    const auto& [min, max] = range_;
    const bool wraps = max.hue < min.hue;
    cv::cvtColor(as_mat(frame), hsv_, cv::COLOR_BGR2HSV);
    cv::inRange(hsv_, bound(wraps ? 0 : min.hue, min), bound(max.hue, max), mask_);
    if (wraps) {
      cv::inRange(hsv_, bound(min.hue, min), bound(kHues, max), upper_);
      mask_ |= upper_;
    }
    return mask_;
  }

  /// The centroid of the largest blob.
  Pixel find(const Frame& frame) {
    cv::findContours(mask(frame), contours_, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_SIMPLE);
    cv::Moments largest;
    for (const auto& contour : contours_) {
      if (const cv::Moments moments = cv::moments(contour); moments.m00 > largest.m00)
        largest = moments;
    }
    return {largest.m10 / largest.m00, largest.m01 / largest.m00};
  }

 private:
  ColorRange range_;
  cv::Mat hsv_, mask_, upper_;
  std::vector<std::vector<cv::Point>> contours_;
};

/// HoughCircles on the whole frame, told the radius to within a quarter, which makes it faster.
inline Circle opencv_circle(const Frame& frame) {
  cv::Mat grey;
  cv::cvtColor(as_mat(frame), grey, cv::COLOR_BGR2GRAY);
  cv::GaussianBlur(grey, grey, {5, 5}, 0);
  std::vector<cv::Vec3f> circles;
  cv::HoughCircles(grey, circles, cv::HOUGH_GRADIENT, 1, 40, 100, 25, 18, 30);
  return circles.empty() ? Circle() : Circle{{circles[0][0], circles[0][1]}, circles[0][2]};
}

}  // namespace parvis::test
