#include "setup/camera_watch.hpp"

#include <fmt/format.h>

#include <deque>
#include <thread>

#include "cell/cameras/camera_source.hpp"
#include "devices/cameras/picture_file.hpp"
#include "jobs/camera_check.hpp"
#include "live/scene_json.hpp"
#include "setup/step_results.hpp"

namespace parvis {

using namespace std::chrono_literals;
using nlohmann::json;

class CameraWatch::Eye {
 public:
  struct Picture {
    double t = 0;  // by the machine's clock
    Frame frame;
    json found;
  };

  Eye(const CameraWatch& watch, CameraConfig config, bool lent)
      : watch_(watch),
        config_(std::move(config)),
        lent_(lent),
        thread_([this](const std::stop_token& stop) { run(stop); }) {}

  // The camera is free once this returns, whoever still holds the Eye.
  void close() { thread_ = {}; }

  void find_with(Finder finder) {
    const std::scoped_lock lock(mutex_);
    finder_ = std::make_shared<Finder>(std::move(finder));
  }

  void offer(const AnnotatedFrame& annotated) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (lock) offered_ = annotated;
  }

  std::optional<Picture> newer_than(double after) {
    constexpr std::size_t kKept = 40;  // for a click on one that is no longer the newest
    const std::scoped_lock lock(mutex_);
    if (newest_.t <= after || !newest_.frame.pixels) return {};
    shown_.push_back({newest_.t, newest_.frame, {}});
    if (shown_.size() > kKept) shown_.pop_front();
    return newest_;
  }

  Frame shown(double t) const {
    const std::scoped_lock lock(mutex_);
    if (shown_.empty()) throw InputError("that camera has shown no picture");
    return std::ranges::min_element(shown_, {}, [t](const Picture& p) { return std::abs(p.t - t); })
        ->frame;
  }

  Findings findings() const {
    const std::scoped_lock lock(mutex_);
    if (!trouble_.empty()) return {{Finding::kProblem, trouble_}};
    if (stamps_.size() < 2) return {};
    Findings found{
        {Finding::kFine,
         fmt::format("{} × {} at {:.0f} frames/s", newest_.frame.width, newest_.frame.height,
                     (stamps_.size() - 1) / to_seconds(stamps_.back() - stamps_.front()))}};
    if (lent_) found.clear();  // a job looks only now and then
    if (verdict_) found.push_back(*verdict_);
    return found;
  }

 private:
  void run(const std::stop_token& stop) {
    std::optional<CameraSource> source;
    const Time origin = real_now();
    while (!stop.stop_requested()) {
      try {
        if (config_.remote) throw InputError("a camera on another machine sends no pictures");
        if (!source && !lent_ && !config_.simulated()) source.emplace(config_);
        if (const auto annotated = source ? grab(*source, origin) : take_offered())
          look_at(*annotated);
      } catch (const std::exception& error) {
        set_trouble(error.what());
        for (int i = 0; i < 50 && !stop.stop_requested(); ++i) std::this_thread::sleep_for(10ms);
      }
    }
  }

  std::optional<AnnotatedFrame> grab(CameraSource& source, Time origin) {
    const std::optional<Frame> frame = source.newest(origin);
    if (frame) return AnnotatedFrame{0, *frame, {}, {}};
    if (std::string trouble = source.status().trouble; !trouble.empty())
      set_trouble(std::move(trouble));
    return {};
  }

  std::optional<AnnotatedFrame> take_offered() {
    std::this_thread::sleep_for(3ms);
    const std::scoped_lock lock(mutex_);
    return std::exchange(offered_, {});
  }

  void set_trouble(std::string trouble) {
    const std::scoped_lock lock(mutex_);
    trouble_ = std::move(trouble);
  }

  void look_at(const AnnotatedFrame& annotated) {
    constexpr std::size_t kStampsForRate = 45;
    const Frame& frame = annotated.frame;
    if (!frame.pixels) return;
    std::unique_lock lock(mutex_);
    const std::shared_ptr<Finder> finder = finder_;
    if (!stamps_.empty() && (frame.time <= stamps_.back() || frame.time > stamps_.back() + 1s))
      stamps_.clear();
    stamps_.push_back(frame.time);
    if (stamps_.size() > kStampsForRate) stamps_.pop_front();
    lock.unlock();

    json found = finder && *finder && !lent_ && watch_.wanted() ? (*finder)(frame)
                                                                : sightings_json(annotated.found);
    std::optional<Finding> verdict = judge_picture(frame);
    lock.lock();
    newest_ = {to_seconds(real_now()), frame, std::move(found)};
    verdict_ = std::move(verdict);
    trouble_.clear();
  }

  const CameraWatch& watch_;
  const CameraConfig config_;
  const bool lent_;
  mutable std::mutex mutex_;
  std::shared_ptr<Finder> finder_;
  std::optional<AnnotatedFrame> offered_;
  Picture newest_;
  std::deque<Picture> shown_;
  std::deque<Time> stamps_;
  std::optional<Finding> verdict_;
  std::string trouble_;
  std::jthread thread_;
};

CameraWatch::Eyes CameraWatch::eyes() const {
  const std::scoped_lock lock(mutex_);
  return eyes_;
}

void CameraWatch::start(const std::vector<CameraConfig>& cameras, bool lent) {
  for (const auto& eye : eyes()) eye->close();
  Eyes fresh;
  for (const CameraConfig& camera : cameras)
    fresh.push_back(std::make_shared<Eye>(*this, camera, lent));
  const std::scoped_lock lock(mutex_);
  eyes_.swap(fresh);
}

void CameraWatch::open(const std::vector<CameraConfig>& cameras) {
  const std::scoped_lock lock(starting_);
  configs_ = cameras;
  start(configs_, false);
}

void CameraWatch::lend() {
  const std::scoped_lock lock(starting_);
  start(configs_, true);
}

void CameraWatch::find_with(std::vector<Finder> finders, bool always) {
  always_ = always;
  const Eyes all = eyes();
  finders.resize(all.size());
  for (std::size_t i = 0; i < all.size(); ++i) all[i]->find_with(std::move(finders[i]));
}

void CameraWatch::offer(const AnnotatedFrame& annotated) {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && annotated.camera < std::ssize(eyes_)) eyes_[annotated.camera]->offer(annotated);
}

bool CameraWatch::wanted() const { return always_ || real_now() < wanted_until_.load(); }

std::string CameraWatch::report(json& message, std::optional<double> after) {
  if (after) wanted_until_ = real_now() + 1500ms;
  message["cameras"] = message["pictures"] = json::array();
  std::string bytes;
  for (const auto& eye : eyes()) {
    const std::size_t camera = message["cameras"].size();
    message["cameras"].push_back(findings_json(eye->findings()));
    const auto picture = after ? eye->newer_than(*after) : std::nullopt;
    if (!picture) continue;
    const std::string jpeg = encode_jpeg(picture->frame, 80);
    bytes += jpeg;
    message["pictures"].push_back({{"camera", camera},
                                   {"t", picture->t},
                                   {"width", picture->frame.width},
                                   {"height", picture->frame.height},
                                   {"found", picture->found},
                                   {"objects", json::array()},
                                   {"belief", nullptr},
                                   {"handle", nullptr},
                                   {"jpegBytes", jpeg.size()},
                                   {"maskBytes", 0}});
  }
  return bytes;
}

Frame CameraWatch::shown(int camera, double t) const {
  const Eyes all = eyes();
  if (camera < 0 || camera >= std::ssize(all)) throw InputError("there is no such camera");
  return all[camera]->shown(t);
}

Findings CameraWatch::findings(int camera) const {
  const Eyes all = eyes();
  return camera < std::ssize(all) ? all[camera]->findings() : Findings{};
}

}  // namespace parvis
