#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "devices/io/finding.hpp"
#include "vision/camera.hpp"

namespace parvis {

struct LiveCameraOptions {
  std::string source;

  /// What to ask of a V4L2 device. Without a size and a rate, OpenCV asks for 640 × 480 at 30.
  int width = 0;
  int height = 0;
  double frames_per_s = 0;
  std::string format{};  ///< A four-character code, such as MJPG.
  Duration exposure{};

  /// A sensor has noise, so a picture that comes twice is a frozen camera's, unless it was drawn or
  /// compressed against the one before.
  bool drop_repeats = false;
};

/// One connection to a live source.
class Capture {
 public:
  virtual ~Capture() = default;

  /// Waits for the next frame, stamped by the machine's clock. Nothing if the source is lost.
  [[nodiscard]] virtual std::optional<Frame> grab() = 0;
  /// Settings that the source did not take as asked.
  [[nodiscard]] virtual Findings findings() const { return {}; }
};

/// Connects, or throws DeviceError. Whatever waits should give up once `closing` is set.
using CaptureOpener = std::function<std::unique_ptr<Capture>(const LiveCameraOptions& options,
                                                             const std::atomic<bool>& closing)>;

/// A source that is drained all the time on a thread of its own, so that a slow reader gets the
/// newest frame and never a queued one. After a loss it connects again by itself.
class LiveCamera final : public Camera {
 public:
  struct Status {
    double frames_per_s = 0;  ///< As measured; 0 until there have been a few.
    int reconnections = 0;
    std::string trouble;  ///< Why no frames come; empty while they do.
  };

  /// Throws DeviceError if the first connection fails.
  LiveCamera(LiveCameraOptions options, CaptureOpener open);
  ~LiveCamera() override;

  /// With no deadline, Time::max(), it throws DeviceError after five seconds without a frame.
  [[nodiscard]] std::optional<Frame> next(Time deadline) override;

  [[nodiscard]] Status status() const;
  /// Watches for about a second, and reports the picture's size, its real rate and the settings.
  [[nodiscard]] Findings inspect();

 private:
  struct Feed;
  std::shared_ptr<Feed> feed_;
  std::thread thread_;
};

/// A stream's URL, read by FFmpeg with its buffering off.
[[nodiscard]] std::unique_ptr<Capture> open_stream(const LiveCameraOptions& options,
                                                   const std::atomic<bool>& closing);
/// A V4L2 device by path or number, or a GStreamer pipeline, read by OpenCV.
[[nodiscard]] std::unique_ptr<Capture> open_device(const LiveCameraOptions& options,
                                                   const std::atomic<bool>& closing);

/// Opens a device, pipeline or URL, whichever the source is. Throws DeviceError.
[[nodiscard]] std::unique_ptr<LiveCamera> open_live_camera(const LiveCameraOptions& options);

[[nodiscard]] bool is_pipeline(const std::string& source);
/// `source` without a URL's user name and password, for messages.
[[nodiscard]] std::string public_name(const std::string& source);

}  // namespace parvis
