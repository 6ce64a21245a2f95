#include "devices/cameras/jpeg_decoder.hpp"

#include <turbojpeg.h>

#include <memory>
#include <new>
#include <string_view>

#include "vision/picture.hpp"

namespace parvis {

std::optional<Frame> decode_jpeg(std::span<const std::uint8_t> bytes, Time time) {
  constexpr int kMaxSide = 8192;
  // A handle that has met a damaged header may refuse the next frame too, so each gets a new one.
  const std::unique_ptr<void, int (*)(void*)> handle(tjInitDecompress(), tjDestroy);
  if (!handle) throw std::bad_alloc();
  // Many webcams pad their frames, of which the library warns too.
  const auto passed = [&](int status) {
    return status == 0 || (tjGetErrorCode(handle.get()) == TJERR_WARNING &&
                           std::string_view(tjGetErrorStr2(handle.get())).find("remature end") ==
                               std::string_view::npos);
  };
  int width = 0;
  int height = 0;
  int unused = 0;
  if (!passed(tjDecompressHeader3(handle.get(), bytes.data(), bytes.size(), &width, &height,
                                  &unused, &unused)) ||
      std::min(width, height) < 1 || std::max(width, height) > kMaxSide) {
    return std::nullopt;
  }
  const cv::Mat picture(height, width, CV_8UC3);
  if (!passed(tjDecompress2(handle.get(), bytes.data(), bytes.size(), picture.data, width, 0,
                            height, TJPF_BGR, 0))) {
    return std::nullopt;
  }
  return as_frame(picture, time);
}

}  // namespace parvis
