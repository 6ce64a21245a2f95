#include "vision/click/recorded_click.hpp"

#include <fmt/core.h>

#include <deque>
#include <map>

#include "parvis/core/error.hpp"
#include "vision/click/click_tracker.hpp"

namespace parvis {
namespace {

// The frames up to and with `last`, as far back as `max_bytes` hold.
std::deque<Frame> frames_until(const RecordingOpener& open, int last, std::size_t max_bytes) {
  const std::unique_ptr<Camera> recording = open();
  std::deque<Frame> frames;
  for (int index = 0; index <= last; ++index) {
    std::optional<Frame> frame = recording->next(Time::max());
    if (!frame) {
      throw InputError(fmt::format(
          "the recording has no frame {} to pick in; its frames are 0 to {}", last, index - 1));
    }
    frames.push_back(std::move(*frame));
    const std::size_t bytes = frames.size() * frames.back().stride * frames.back().height;
    if (frames.size() > 1 && bytes > max_bytes) frames.pop_front();
  }
  return frames;
}

class ClickDetector final : public Detector {
 public:
  explicit ClickDetector(const Click& click) : click_(click), first_known_(click.frame) {}

  // A video decodes only forwards, so it is read again for each stretch that fits in memory.
  void look_back(const RecordingOpener& open) {
    constexpr std::size_t kMaxBytes = std::size_t{192} << 20;
    constexpr int kMaxPasses = 12;
    constexpr double kMaxUnseen = 1;
    Time clicked_at{};
    Time last_seen{};
    for (int pass = 0, index = click_.frame; pass < kMaxPasses && index >= 0; ++pass) {
      for (auto frames = frames_until(open, index, kMaxBytes); !frames.empty(); frames.pop_back()) {
        Frame& frame = frames.back();
        if (!backward_) clicked_at = frame.time;
        frame.time = reversed_until_ = Time{} + (clicked_at - frame.time);
        if (!backward_) backward_.emplace(frame, click_.point, click_.shape, click_.radii);
        Sightings found;
        backward_->detect(frame, found);
        if (!found.empty()) {
          earlier_[index] = found[0];
          last_seen = frame.time;
        }
        first_known_ = index--;
      }
      if (to_seconds(reversed_until_ - last_seen) > kMaxUnseen) break;
    }
    backward_->lose();
  }

  void detect(const Frame& frame, Sightings& found) override {
    const int index = frames_++;
    if (index == click_.frame) forward_.emplace(frame, click_.point, click_.shape, click_.radii);
    if (forward_) {
      forward_->detect(frame, found);
    } else if (index >= first_known_) {
      if (earlier_.contains(index)) found.push_back(earlier_[index]);
    } else if (backward_) {
      Frame later = frame;
      later.time += reversed_until_.time_since_epoch() + std::chrono::seconds(10);
      backward_->detect(later, found);
    }
  }

 private:
  Click click_;
  int frames_ = 0;
  std::optional<ClickTracker> forward_;
  // Before the frames that it reached going backwards, it searches for the object as a lost one.
  std::optional<ClickTracker> backward_;
  Time reversed_until_{};
  int first_known_;
  std::map<int, Sighting> earlier_;  // by frame
};

}  // namespace

Frame recorded_frame(const RecordingOpener& open, int index) {
  return frames_until(open, index, 0).back();
}

std::unique_ptr<Detector> make_click_detector(const Click& click,
                                              const RecordingOpener& recording) {
  auto detector = std::make_unique<ClickDetector>(click);
  if (recording) detector->look_back(recording);
  return detector;
}

}  // namespace parvis
