#include "devices/cameras/jpeg_decoder.hpp"

#include <turbojpeg.h>

#include <new>
#include <string_view>

#include "vision/picture.hpp"

namespace parvis {

JpegDecoder::JpegDecoder() : handle_(tjInitDecompress(), tjDestroy) {
  if (!handle_) throw std::bad_alloc();
}

std::optional<Frame> JpegDecoder::decode(std::span<const std::uint8_t> bytes, Time time) {
  constexpr int kMaxSide = 8192;
  // Many webcams pad their frames, of which the library warns too.
  const auto passed = [&](int status) {
    return status == 0 || (tjGetErrorCode(handle_.get()) == TJERR_WARNING &&
                           std::string_view(tjGetErrorStr2(handle_.get())).find("remature end") ==
                               std::string_view::npos);
  };
  int width = 0;
  int height = 0;
  int unused = 0;
  if (!passed(tjDecompressHeader3(handle_.get(), bytes.data(), bytes.size(), &width, &height,
                                  &unused, &unused)) ||
      std::min(width, height) < 1 || std::max(width, height) > kMaxSide) {
    return std::nullopt;
  }
  const cv::Mat picture(height, width, CV_8UC3);
  if (!passed(tjDecompress2(handle_.get(), bytes.data(), bytes.size(), picture.data, width, 0,
                            height, TJPF_BGR, 0))) {
    return std::nullopt;
  }
  return as_frame(picture, time);
}

}  // namespace parvis
