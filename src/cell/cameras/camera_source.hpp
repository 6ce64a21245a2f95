#pragma once

#include "cell/cameras/camera_pipeline.hpp"
#include "cell/cameras/warn_or_throw.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "devices/io/port.hpp"
#include "vision/camera.hpp"

namespace parvis {

/// A camera of this machine by the wall clock: a live one, or a recording played at its own speed.
class CameraSource {
 public:
  explicit CameraSource(const CameraConfig& config) : name_(config.name) {
    if (!config.live) {
      camera_ = open_recording(config.source);
      return;
    }
    auto live = open_live_camera(*config.live);
    live_ = live.get();
    camera_ = std::move(live);
  }

  /// Throws unless a live camera delivers what `pipeline` needs.
  void test(const CameraPipeline& pipeline, JobMonitor& monitor) {
    if (live_ == nullptr) return;
    warn_or_throw(live_->inspect(), "camera " + name_, monitor);
    pipeline.check_size(live_->next(Time::max()).value());
  }

  /// Waits a moment for a frame. Its time is given from `origin`, where a recording begins.
  [[nodiscard]] std::optional<Frame> newest(Time origin) {
    using namespace std::chrono_literals;
    std::optional<Frame> newest;
    if (live_ != nullptr) {
      newest = live_->next(real_now() + 20ms);
      if (newest) newest->time -= origin.time_since_epoch();
      return newest;
    }
    std::this_thread::sleep_for(1ms);
    const Time now(real_now() - origin);
    while (auto frame = camera_->next(now)) newest = std::move(frame);
    return newest;
  }

  [[nodiscard]] bool ended() const { return camera_->ended(); }
  /// Any thread may ask.
  [[nodiscard]] LiveCamera::Status status() const {
    return live_ != nullptr ? live_->status() : LiveCamera::Status{};
  }

 private:
  std::string name_;
  std::unique_ptr<Camera> camera_;
  LiveCamera* live_ = nullptr;
};

}  // namespace parvis
