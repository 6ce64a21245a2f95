#include "devices/cameras/live_camera.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <cstring>
#include <deque>
#include <mutex>
#include <utility>

#include "devices/io/port.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kRateWindow = 60;  // frames

bool same_size(const Frame& a, const Frame& b) {
  return a.width == b.width && a.height == b.height;
}

bool same_picture(const Frame& a, const Frame& b) {
  if (!same_size(a, b)) return false;
  for (std::size_t row = 0; row < static_cast<std::size_t>(a.height); ++row) {
    if (std::memcmp(a.pixels.get() + row * a.stride, b.pixels.get() + row * b.stride,
                    3 * static_cast<std::size_t>(a.width)) != 0) {
      return false;
    }
  }
  return true;
}

}  // namespace

// Shared with the thread, which a driver that hangs may keep beyond the camera's life.
struct LiveCamera::Feed {
  void run(std::unique_ptr<Capture> capture) {
    while (!closing) {
      try {
        if (!capture) capture = open(options, closing);
        drain(*capture);
        lose("the connection was lost");
      } catch (const std::exception& error) {
        lose(error.what());
      }
      capture.reset();
      std::unique_lock lock(mutex);
      changed.wait_for(lock, 100ms, [&] { return closing.load(); });
    }
    const std::scoped_lock lock(mutex);
    closed = true;
    changed.notify_all();
  }

  void drain(Capture& capture) {
    while (!closing) {
      const auto frame = capture.grab();
      if (!frame) return;
      // Views and lenses were calibrated at one size.
      if (previous.pixels && !same_size(*frame, previous)) {
        throw DeviceError(fmt::format("the picture changed from {} × {} to {} × {}", previous.width,
                                      previous.height, frame->width, frame->height));
      }
      const bool repeat = options.drop_repeats && same_picture(*frame, previous);
      previous = *frame;
      publish(*frame, repeat);
    }
  }

  void publish(Frame frame, bool repeat) {
    {
      const std::scoped_lock lock(mutex);
      if (std::exchange(lost, false)) ++reconnections;
      trouble = repeat ? "it is frozen: it sends the same picture again and again" : "";
      if (repeat) return;
      arrivals.push_back(real_now());
      if (arrivals.size() > kRateWindow) arrivals.pop_front();
      newest = std::move(frame);
    }
    changed.notify_all();
  }

  void lose(const std::string& why) {
    const std::scoped_lock lock(mutex);
    lost = true;
    trouble = "it is unplugged or unreachable: " + why;
    newest.reset();
    arrivals.clear();
  }

  LiveCameraOptions options;
  CaptureOpener open;
  Findings settings;
  Frame previous;
  std::atomic<bool> closing = false;

  std::mutex mutex;  // Guards the rest.
  std::condition_variable changed;
  std::optional<Frame> newest;
  std::deque<Time> arrivals;
  std::string trouble;
  int reconnections = 0;
  bool lost = false;
  bool closed = false;
};

LiveCamera::LiveCamera(LiveCameraOptions options, CaptureOpener open)
    : feed_(std::make_shared<Feed>()) {
  feed_->options = std::move(options);
  feed_->open = std::move(open);
  std::unique_ptr<Capture> capture = feed_->open(feed_->options, feed_->closing);
  feed_->settings = capture->findings();
  thread_ = std::thread(&Feed::run, feed_, std::move(capture));
}

LiveCamera::~LiveCamera() {
  std::unique_lock lock(feed_->mutex);
  feed_->closing = true;
  feed_->changed.notify_all();
  const bool closed = feed_->changed.wait_for(lock, 1s, [&] { return feed_->closed; });
  lock.unlock();
  closed ? thread_.join() : thread_.detach();
}

std::optional<Frame> LiveCamera::next(Time deadline) {
  const bool endless = deadline == Time::max();
  {
    std::unique_lock lock(feed_->mutex);
    feed_->changed.wait_until(lock, endless ? real_now() + 5s : deadline,
                              [&] { return feed_->newest.has_value(); });
    if (feed_->newest || !endless) return std::exchange(feed_->newest, {});
  }
  throw DeviceError(fmt::format("{}: {}", public_name(feed_->options.source), status().trouble));
}

LiveCamera::Status LiveCamera::status() const {
  const std::scoped_lock lock(feed_->mutex);
  const auto& arrivals = feed_->arrivals;
  Status status{0, feed_->reconnections, feed_->trouble};
  // Without the first few, which may have queued up while the source was being opened.
  const std::size_t skipped = arrivals.size() / 4;
  if (arrivals.size() >= 3) {
    status.frames_per_s = static_cast<double>(arrivals.size() - 1 - skipped) /
                          to_seconds(arrivals.back() - arrivals[skipped]);
  }
  const Duration patience = from_seconds(status.frames_per_s > 0 ? 3 / status.frames_per_s : 1);
  if (status.trouble.empty() && (arrivals.empty() || real_now() - arrivals.back() > patience)) {
    status.trouble = "it is connected but frozen: it sends no frames";
  }
  return status;
}

Findings LiveCamera::inspect() {
  Findings findings = feed_->settings;
  const std::optional<Frame> first = next(real_now() + 5s);
  const Time until = real_now() + 1s;
  {
    std::unique_lock lock(feed_->mutex);
    feed_->changed.wait_until(lock, until, [&] { return feed_->arrivals.size() >= kRateWindow; });
    // Some sources pause after their first frame.
    feed_->changed.wait_until(lock, until + 3s, [&] { return feed_->arrivals.size() >= 3; });
  }
  const Status found = status();
  if (!first || found.frames_per_s == 0) {
    findings.push_back({Finding::kProblem, found.trouble.empty()
                                               ? "it gives less than a frame a second"
                                               : found.trouble});
    return findings;
  }
  findings.push_back({Finding::kFine, fmt::format("{} × {} at {:.1f} frames/s", first->width,
                                                  first->height, found.frames_per_s)});
  const LiveCameraOptions& asked = feed_->options;
  if (asked.width != 0 && (first->width != asked.width || first->height != asked.height)) {
    findings.push_back(
        {Finding::kProblem, fmt::format("{} × {} was asked and {} × {} comes; 'v4l2-ctl "
                                        "--list-formats-ext' lists a device's sizes",
                                        asked.width, asked.height, first->width, first->height)});
  }
  if (found.frames_per_s < 0.8 * asked.frames_per_s) {
    findings.push_back(
        {Finding::kWarning,
         fmt::format("{:g} frames/s were asked and {:.1f} come, so that rate is "
                     "used; on a USB camera try format = \"MJPG\", a shorter exposure_ms, or a USB "
                     "port of its own",
                     asked.frames_per_s, found.frames_per_s)});
  }
  return findings;
}

std::unique_ptr<LiveCamera> open_live_camera(const LiveCameraOptions& options) {
  const bool is_url =
      options.source.find("://") != std::string::npos && !is_pipeline(options.source);
  return std::make_unique<LiveCamera>(options, is_url ? open_stream : open_device);
}

bool is_pipeline(const std::string& source) { return source.find(" ! ") != std::string::npos; }

std::string public_name(const std::string& source) {
  const std::size_t scheme = source.find("://");
  if (scheme == std::string::npos) return source;
  const std::size_t host = scheme + 3;
  const std::size_t at = source.substr(0, source.find_first_of("/ ", host)).rfind('@');
  if (at == std::string::npos || at < host) return source;
  return source.substr(0, host) + source.substr(at + 1);
}

}  // namespace parvis
