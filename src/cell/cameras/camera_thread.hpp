#pragma once

#include <atomic>
#include <exception>
#include <thread>

#include "cell/cameras/camera_source.hpp"
#include "core/ring.hpp"

namespace parvis {

/// One frame's way from a camera to the tick.
struct CameraResult {
  Sightings sightings;
  AnnotatedFrame annotated;
  Time received{};           ///< When the frame came from the camera, on the machine's clock.
  Duration work{};           ///< From then until its sightings were ready.
  std::exception_ptr error;  ///< If set, it is all there is, and the last result.
};

/// One camera's vision on a thread of its own, handing its results over without a lock.
class CameraThread {
 public:
  /// Starts at once. Times are given from `origin`, where a recording begins.
  /// While `looking` is false, frames are dropped unseen.
  CameraThread(CameraSource& source, CameraPipeline pipeline, Time origin,
               const std::atomic<bool>& looking);

  [[nodiscard]] bool ended() const noexcept { return ended_; }
  /// For one reader.
  [[nodiscard]] Ring<CameraResult>& results() noexcept { return results_; }

 private:
  void run(const std::stop_token& stop);

  CameraSource& source_;
  CameraPipeline pipeline_;
  Time origin_;
  const std::atomic<bool>& looking_;
  Ring<CameraResult> results_{16};
  std::atomic<bool> ended_ = false;
  std::jthread thread_;
};

}  // namespace parvis
