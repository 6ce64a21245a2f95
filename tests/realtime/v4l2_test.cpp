// OpenCV's own V4L2 code against a stand-in webcam: a file whose ioctls are answered here as
// uvcvideo answers them, and whose mapped pages are the buffers.

#include <gmock/gmock.h>
#include <linux/videodev2.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cstdarg>
#include <deque>
#include <map>
#include <opencv2/imgcodecs.hpp>
#include <thread>

#include "devices/cameras/live_camera.hpp"
#include "devices/io/port.hpp"
#include "support/paths.hpp"

namespace parvis::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

// YUYV or MJPEG at 320 × 240 or 640 × 480, and 15 or 30 frames/s. It starts with the lesser of
// each.
class Webcam {
 public:
  static inline std::atomic<Webcam*> plugged_in = nullptr;
  static constexpr std::uint32_t kBufferSize = 1 << 20;

  Webcam() {
    std::filesystem::resize_file(path, std::uintmax_t{8} * kBufferSize);
    plugged_in = this;
  }
  Webcam(const Webcam&) = delete;
  Webcam& operator=(const Webcam&) = delete;
  ~Webcam() { plugged_in = nullptr; }

  [[nodiscard]] bool is(int file) const {
    struct stat given{};
    struct stat own{};
    return fstat(file, &given) == 0 && stat(path.c_str(), &own) == 0 &&
           given.st_dev == own.st_dev && given.st_ino == own.st_ino;
  }

  /// False for what it does not know.
  bool answer(int file, std::uint32_t request, void* data) {
    switch (request) {
      case VIDIOC_QUERYCAP:
        static_cast<v4l2_capability*>(data)->capabilities =
            V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING;
        return true;
      case VIDIOC_S_FMT:
      case VIDIOC_G_FMT:
        return format(static_cast<v4l2_format*>(data)->fmt.pix, request == VIDIOC_S_FMT);
      case VIDIOC_S_PARM:
      case VIDIOC_G_PARM:
        return interval(static_cast<v4l2_streamparm*>(data)->parm.capture.timeperframe,
                        request == VIDIOC_S_PARM);
      case VIDIOC_QUERYCTRL:
        return controls_.contains(static_cast<v4l2_queryctrl*>(data)->id);
      case VIDIOC_S_CTRL:
      case VIDIOC_G_CTRL:
        return control(*static_cast<v4l2_control*>(data), request == VIDIOC_S_CTRL);
      case VIDIOC_QUERYBUF:
        return describe(*static_cast<v4l2_buffer*>(data));
      case VIDIOC_QBUF:
        queued_.push_back(static_cast<v4l2_buffer*>(data)->index);
        return true;
      case VIDIOC_DQBUF:
        return !queued_.empty() && capture(file, *static_cast<v4l2_buffer*>(data));
      case VIDIOC_REQBUFS:
      case VIDIOC_STREAMOFF:
        queued_.clear();
        return true;
      default:
        return request == VIDIOC_STREAMON;
    }
  }

  TempDir folder;
  std::filesystem::path path = folder.write("video0", "");

  /// Frames are exposed about whole multiples of the period.
  [[nodiscard]] Duration period() const { return from_seconds(1.0 / rate_); }

 private:
  bool format(v4l2_pix_format& pixels, bool set) {
    if (set) width_ = pixels.width >= 480 ? 640 : 320;
    if (set) jpeg_ = pixels.pixelformat == V4L2_PIX_FMT_MJPEG;
    pixels = {};
    pixels.width = width_;
    pixels.height = width_ * 3 / 4;
    pixels.pixelformat = jpeg_ ? V4L2_PIX_FMT_MJPEG : V4L2_PIX_FMT_YUYV;
    pixels.bytesperline = 2 * width_;
    pixels.sizeimage = pixels.bytesperline * pixels.height;
    return true;
  }

  bool interval(v4l2_fract& seconds, bool set) {
    if (set) rate_ = seconds.denominator >= 23 * seconds.numerator ? 30 : 15;
    seconds = {1, rate_};
    return true;
  }

  bool control(v4l2_control& asked, bool set) {
    if (!controls_.contains(asked.id)) return false;
    if (set) controls_[asked.id] = asked.value;
    asked.value = controls_[asked.id];
    return true;
  }

  static bool describe(v4l2_buffer& buffer) {
    buffer.length = kBufferSize;
    buffer.m.offset = buffer.index * kBufferSize;
    return true;
  }

  // A red picture. Its stamp is that of its first packet, which follows the exposure.
  bool capture(int file, v4l2_buffer& buffer) {
    const Duration middle = (real_now().time_since_epoch() / period() + 1) * period();
    const auto stamp = std::chrono::floor<std::chrono::microseconds>(
        middle + controls_[V4L2_CID_EXPOSURE_ABSOLUTE] * 100us / 2);
    std::this_thread::sleep_until(Time(stamp + 2ms));
    buffer.index = queued_.front();
    queued_.pop_front();
    describe(buffer);
    const std::vector<std::array<std::uint8_t, 4>> red(width_ * width_ * 3 / 8, {81, 90, 81, 240});
    buffer.bytesused = 4 * red.size();
    buffer.timestamp = {stamp / 1s, (stamp % 1s).count()};
    if (jpeg_) {  // every other frame is cut short
      std::vector<std::uint8_t> bytes;
      const auto width = static_cast<int>(width_);
      cv::imencode(".jpg", cv::Mat3b(width * 3 / 4, width, {0, 0, 255}), bytes);
      buffer.bytesused = bytes.size() / (1 + frames_++ % 2);
      return pwrite(file, bytes.data(), buffer.bytesused, buffer.m.offset) > 0;
    }
    return pwrite(file, red.data(), buffer.bytesused, buffer.m.offset) > 0;
  }

  std::uint32_t width_ = 320;
  bool jpeg_ = false;
  int frames_ = 0;
  std::atomic<std::uint32_t> rate_ = 15;
  std::map<std::uint32_t, int> controls_{{V4L2_CID_EXPOSURE_AUTO, V4L2_EXPOSURE_APERTURE_PRIORITY},
                                         {V4L2_CID_EXPOSURE_ABSOLUTE, 156}};
  std::deque<std::uint32_t> queued_;
};

TEST(V4l2, WithNoSizeOrRateOpenCvAsksFor640By480At30) {
  const Webcam webcam;
  const auto camera = open_live_camera({webcam.path});
  const Frame frame = camera->next(Time::max()).value();
  EXPECT_EQ(frame.width, 640);
  EXPECT_EQ(webcam.period(), from_seconds(1.0 / 30));
  EXPECT_LT(frame.pixels.get()[0], 20);
  EXPECT_GT(frame.pixels.get()[2], 230);
}

TEST(V4l2, DecodesMjpegAndLeavesOutFramesThatAreCutShort) {
  const Webcam webcam;
  const auto camera = open_live_camera({.source = webcam.path, .format = "MJPG"});
  for (int i = 0; i < 4; ++i) {
    const Frame frame = camera->next(Time::max()).value();
    const std::uint8_t* last_row = frame.pixels.get() + frame.stride * (frame.height - 1);
    EXPECT_LT(last_row[0], 20);
    EXPECT_GT(last_row[2], 230);
  }
}

TEST(V4l2, TakesItsSettingsAndStampsTheMiddleOfTheExposure) {
  const Webcam webcam;
  const auto camera = open_live_camera({.source = webcam.path,
                                        .width = 320,
                                        .height = 240,
                                        .frames_per_s = 15,
                                        .format = "NV12",
                                        .exposure = 20ms});
  const Findings findings = camera->inspect();
  EXPECT_EQ(problems_in(findings), "");
  ASSERT_EQ(findings.size(), 3U);
  EXPECT_THAT(findings[0].text, HasSubstr("it has no format NV12"));
  EXPECT_THAT(findings[1].text, HasSubstr("its exposure is 20 ms"));
  const double stamp = to_seconds(camera->next(Time::max()).value().time);
  EXPECT_NEAR(std::remainder(stamp, to_seconds(webcam.period())), 0, 1e-3);
}

}  // namespace
}  // namespace parvis::test

// Takes the place of the C library's, for OpenCV too.
extern "C" int ioctl(int fd, unsigned long request, ...) noexcept {
  std::va_list rest;
  va_start(rest, request);
  void* data = va_arg(rest, void*);
  va_end(rest);
  parvis::test::Webcam* webcam = parvis::test::Webcam::plugged_in;
  if (webcam == nullptr || !webcam->is(fd))
    return static_cast<int>(syscall(SYS_ioctl, fd, request, data));
  if (webcam->answer(fd, static_cast<std::uint32_t>(request), data)) return 0;
  errno = EINVAL;
  return -1;
}
