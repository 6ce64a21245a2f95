#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <utility>

#include "parvis/core/error.hpp"
#include "parvis/vision/detection.hpp"

namespace parvis::python {

/// Hands frames to a detector on a Python thread, one at a time, and waits for its answers. So no
/// thread of Parvis's ever takes the interpreter's lock, and a detector that hangs can be left
/// behind.
class FrameExchange {
 public:
  /// A DetectionFunction. Once closed it finds nothing, or throws the reason for that.
  std::vector<Detection> detect(const Frame& frame, const std::stop_token& stop) {
    const std::scoped_lock turn(turn_);
    std::unique_lock lock(mutex_);
    frame_ = frame;
    changed_.notify_all();
    changed_.wait(lock, stop, [&] { return answer_ || closed_; });
    if (!failure_.empty()) throw JobError(failure_);
    frame_.reset();
    return std::exchange(answer_, {}).value_or(std::vector<Detection>{});
  }

  /// Waits for a frame; nothing once it is closed.
  std::optional<Frame> take() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return frame_ || closed_; });
    return closed_ ? std::nullopt : std::exchange(frame_, {});
  }

  void give(std::vector<Detection> detections) {
    const std::scoped_lock lock(mutex_);
    answer_ = std::move(detections);
    changed_.notify_all();
  }

  void close(const std::string& failure = {}) {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(closed_, true)) failure_ = failure;
    changed_.notify_all();
  }

 private:
  std::mutex turn_;  // among the cameras
  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::optional<Frame> frame_;
  std::optional<std::vector<Detection>> answer_;
  bool closed_ = false;
  std::string failure_;
};

}  // namespace parvis::python
