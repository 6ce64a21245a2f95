#include "devices/cameras/jpeg_decoder.hpp"

#include <gtest/gtest.h>

#include <opencv2/imgcodecs.hpp>

#include "vision/picture.hpp"

namespace parvis {
namespace {

std::vector<std::uint8_t> noise_as_jpeg() {
  cv::Mat picture(50, 70, CV_8UC3);
  cv::RNG(1).fill(picture, cv::RNG::UNIFORM, 0, 256);
  std::vector<std::uint8_t> bytes;
  cv::imencode(".jpg", picture, bytes);
  return bytes;
}

TEST(JpegDecoder, GivesOpenCvsPixelsAlsoForAPaddedFrame) {
  std::vector<std::uint8_t> bytes = noise_as_jpeg();
  const cv::Mat expected = cv::imdecode(bytes, cv::IMREAD_COLOR);
  EXPECT_EQ(cv::norm(as_mat(decode_jpeg(bytes, {}).value()), expected), 0);
  bytes.insert(bytes.end() - 2, 20, 0);
  EXPECT_EQ(cv::norm(as_mat(decode_jpeg(bytes, {}).value()), expected), 0);
}

TEST(JpegDecoder, RefusesAFrameThatIsCutShortAndGoesOn) {
  const std::vector<std::uint8_t> bytes = noise_as_jpeg();
  for (std::size_t size = 0; size + 10 < bytes.size(); size += 37) {
    EXPECT_FALSE(decode_jpeg({bytes.data(), size}, {})) << size;
  }
  EXPECT_TRUE(decode_jpeg(bytes, {}));
}

}  // namespace
}  // namespace parvis
