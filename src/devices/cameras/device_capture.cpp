#include <fcntl.h>
#include <fmt/core.h>

#include <cerrno>
#include <cmath>
#include <cstring>
#include <opencv2/core/utils/logger.hpp>
#include <opencv2/videoio.hpp>

#include "devices/cameras/gstreamer_pipeline.hpp"
#include "devices/cameras/jpeg_decoder.hpp"
#include "devices/cameras/live_camera.hpp"
#include "devices/io/port.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

// From linux/v4l2-controls.h.
constexpr int kManualExposure = 1;
constexpr double kExposureUnit = 0.1 * kMs;

// OpenCV does not say why a device would not open.
void require_access(const std::string& path) {
  if (Descriptor(::open(path.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC)).get() >= 0) return;
  const int error = errno;
  const char* cause =
      error == ENOENT   ? "there is no such camera; plug it in, and look in /dev/v4l/by-id"
      : error == EACCES ? "permission denied; run 'sudo usermod -aG video $USER' and log in again"
                        : std::strerror(error);
  throw DeviceError(fmt::format("cannot open {}: {}", path, cause));
}

class DeviceCapture final : public Capture {
 public:
  explicit DeviceCapture(const LiveCameraOptions& options) : v4l2_(!is_pipeline(options.source)) {
    cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
    if (v4l2_) {
      open_v4l2(options);
      return;
    }
    findings_ = buffering_in(options.source);
    if (!capture_.open(with_live_sink(options.source), cv::CAP_GSTREAMER)) {
      throw DeviceError(
          fmt::format("cannot start the pipeline '{}'; try it with gst-launch-1.0, and end it with "
                      "'videoconvert ! video/x-raw,format=BGR ! appsink'",
                      public_name(options.source)));
    }
  }

  std::optional<Frame> grab() override {
    constexpr int kMaxDamaged = 30;
    for (int damaged = 0; damaged < kMaxDamaged; ++damaged) {
      if (!capture_.grab()) return {};
      const Time time = stamp();
      cv::Mat picture;
      if (!capture_.retrieve(picture)) return {};
      if (picture.type() == CV_8UC3) return as_frame(picture, time);
      if (!jpeg_) throw DeviceError("its pictures are not 8-bit colour");
      if (auto frame = decode_jpeg({picture.data, picture.total()}, time)) return frame;
    }
    throw DeviceError("its frames come damaged; try a smaller size, or a USB port of its own");
  }

  Findings findings() const override { return findings_; }

 private:
  void open_v4l2(const LiveCameraOptions& options) {
    const std::string path =
        options.source.starts_with('/') ? options.source : "/dev/video" + options.source;
    require_access(path);
    if (!capture_.open(path, cv::CAP_V4L2)) {
      throw DeviceError(fmt::format(
          "{} gives no pictures: another program has it, or it is a camera's metadata node", path));
    }
    // In this order, since each limits the next. Size and rate are judged by what then comes.
    const std::string& code = options.format;
    const int format =
        code.size() == 4 ? cv::VideoWriter::fourcc(code[0], code[1], code[2], code[3]) : 0;
    if (format != 0) capture_.set(cv::CAP_PROP_FOURCC, format);
    if (options.width != 0) {
      capture_.set(cv::CAP_PROP_FRAME_WIDTH, options.width);
      capture_.set(cv::CAP_PROP_FRAME_HEIGHT, options.height);
    }
    if (options.frames_per_s > 0) capture_.set(cv::CAP_PROP_FPS, options.frames_per_s);
    const int taken = static_cast<int>(capture_.get(cv::CAP_PROP_FOURCC));
    jpeg_ = taken == cv::VideoWriter::fourcc('M', 'J', 'P', 'G') &&
            capture_.set(cv::CAP_PROP_CONVERT_RGB, 0);
    if (format != 0 && taken != format) {
      findings_.push_back(
          {Finding::kWarning,
           fmt::format("it has no format {}; 'v4l2-ctl --list-formats-ext' lists its own", code)});
    }
    if (options.exposure > Duration{}) set_exposure(to_seconds(options.exposure));
  }

  void set_exposure(double asked) {
    capture_.set(cv::CAP_PROP_AUTO_EXPOSURE, kManualExposure);
    capture_.set(cv::CAP_PROP_EXPOSURE, std::round(asked / kExposureUnit));
    const double taken = capture_.get(cv::CAP_PROP_EXPOSURE) * kExposureUnit;
    if (capture_.get(cv::CAP_PROP_AUTO_EXPOSURE) != kManualExposure) {
      findings_.push_back({Finding::kWarning, "it keeps its automatic exposure"});
      return;
    }
    half_exposure_ = from_seconds(std::max(taken, 0.0) / 2);
    findings_.push_back(
        {std::abs(taken - asked) > 0.1 * asked + kExposureUnit ? Finding::kWarning : Finding::kFine,
         fmt::format("its exposure is {:g} ms, for {:g} asked", taken / kMs, asked / kMs)});
  }

  // A driver stamps a frame when its first data arrive (uvcvideo), or its last: either way after
  // the exposure. The stamp may not be on our clock at all.
  Time stamp() const {
    const Time now = real_now();
    if (!v4l2_) return now;
    const Time driver = time_at(capture_.get(cv::CAP_PROP_POS_MSEC) * kMs);
    if (driver > now || now - driver > from_seconds(5)) return now;
    return driver - half_exposure_;
  }

  bool v4l2_;
  cv::VideoCapture capture_;
  bool jpeg_ = false;  // it gives the bytes as they come
  Duration half_exposure_{};
  Findings findings_;
};

}  // namespace

std::unique_ptr<Capture> open_device(const LiveCameraOptions& options,
                                     const std::atomic<bool>& /*closing*/) {
  return std::make_unique<DeviceCapture>(options);
}

}  // namespace parvis
