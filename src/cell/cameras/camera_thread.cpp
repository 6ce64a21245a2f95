#include "cell/cameras/camera_thread.hpp"

namespace parvis {

using namespace std::chrono_literals;

CameraThread::CameraThread(CameraSource& source, CameraPipeline pipeline, Time origin,
                           const std::atomic<bool>& looking)
    : source_(source),
      pipeline_(std::move(pipeline)),
      origin_(origin),
      looking_(looking),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void CameraThread::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    CameraResult* result = results_.vacant();
    if (result == nullptr) {
      std::this_thread::sleep_for(1ms);
      continue;
    }
    try {
      const std::optional<Frame> frame = source_.newest(origin_);
      ended_ = source_.ended();
      if (!frame || !looking_) continue;
      result->received = real_now();
      result->sightings = pipeline_.process(*frame);
      result->annotated = pipeline_.annotated();
      result->work = real_now() - result->received;
      results_.push();
    } catch (const std::exception&) {
      result->error = std::current_exception();
      return results_.push();
    }
  }
}

}  // namespace parvis
