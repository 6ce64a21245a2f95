#include "vision/objects/morphology.hpp"

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace parvis {
namespace {

// Separable, on a copy with a neutral margin, so that each pass is one long loop over vectors.
template <typename Choose>
cv::Mat1b filter_square(const cv::Mat1b& picture, int reach, std::uint8_t neutral, Choose choose) {
  const std::size_t stride = picture.cols + 2 * reach;
  std::vector<std::uint8_t> padded(stride * (picture.rows + 2 * reach + 1), neutral);
  for (int y = 0; y < picture.rows; ++y)
    std::copy_n(picture[y], picture.cols, &padded[(y + reach) * stride + reach]);
  for (const std::size_t step : {std::size_t{1}, stride}) {
    std::uint8_t* values = padded.data();
    for (int covered = 1; covered <= 2 * reach;) {
      const int shift = std::min(covered, 2 * reach + 1 - covered);
      const std::uint8_t* further = values + shift * step;
      for (std::size_t i = 0, end = padded.size() - shift * step; i < end; ++i)
        values[i] = choose(values[i], further[i]);
      covered += shift;
    }
  }
  cv::Mat1b result(picture.size());
  for (int y = 0; y < picture.rows; ++y) std::copy_n(&padded[y * stride], picture.cols, result[y]);
  return result;
}

}  // namespace

std::vector<Contour> outer_contours(const cv::Mat1b& mask) {
  std::vector<Contour> contours;
  cv::findContours(mask, contours, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_NONE);
  return contours;
}

cv::Mat1b filled(const Contour& contour, const cv::Rect& box) {
  // Filling takes its time by the number of corners.
  Contour corners;
  for (std::size_t i = 0; i < contour.size(); ++i) {
    const bool straight = i > 0 && i + 1 < contour.size() &&
                          contour[i] - contour[i - 1] == contour[i + 1] - contour[i];
    if (!straight) corners.push_back(contour[i]);
  }
  cv::Mat1b mask(box.size(), 0);
  cv::fillPoly(mask, std::vector<Contour>{corners}, 255, cv::LINE_8, 0, -box.tl());
  return mask;
}

cv::Mat1b dilated(const cv::Mat1b& picture, int reach) {
  return filter_square(picture, reach, 0,
                       [](std::uint8_t a, std::uint8_t b) { return a > b ? a : b; });
}

cv::Mat1b eroded(const cv::Mat1b& picture, int reach) {
  return filter_square(picture, reach, 255,
                       [](std::uint8_t a, std::uint8_t b) { return a < b ? a : b; });
}

}  // namespace parvis
