#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

namespace parvis {

/// The centres of a blob's outermost pixels, in order.
using Contour = std::vector<cv::Point>;

[[nodiscard]] std::vector<Contour> outer_contours(const cv::Mat1b& mask);
/// A mask of `box`, set on and within `contour`.
[[nodiscard]] cv::Mat1b filled(const Contour& contour, const cv::Rect& box);

/// Grey-level morphology with a square of 2 `reach` + 1 pixels, as OpenCV's. On a patch the size of
/// a part, setting up OpenCV's filter takes several times as long as these do.
[[nodiscard]] cv::Mat1b dilated(const cv::Mat1b& picture, int reach = 1);
[[nodiscard]] cv::Mat1b eroded(const cv::Mat1b& picture, int reach = 1);

[[nodiscard]] inline cv::Mat1b opened(const cv::Mat1b& picture) { return dilated(eroded(picture)); }
[[nodiscard]] inline cv::Mat1b closed(const cv::Mat1b& picture) { return eroded(dilated(picture)); }

}  // namespace parvis
