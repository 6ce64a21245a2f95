#include "cell/cameras/remote_cameras.hpp"

#include "cell/cameras/node_settings.hpp"
#include "cell/config/network_config.hpp"

namespace parvis {
namespace {

constexpr Duration kCallPeriod = std::chrono::milliseconds(50);
constexpr int kFramesToTrust = 5;

Frame blank_frame(int width, int height) {
  constexpr std::uint8_t kGrey = 96;
  const std::size_t stride = 3 * static_cast<std::size_t>(width);
  const auto pixels = std::make_shared<std::vector<std::uint8_t>>(stride * height, kGrey);
  return {{}, width, height, stride, {pixels, pixels->data()}};
}

}  // namespace

RemoteCameras::RemoteCameras(const Cell& cell, const DetectorSelection& selection,
                             JobMonitor& monitor)
    : monitor_(monitor) {
  std::vector<WantedCamera> wanted;
  for (int i = 0; i < std::ssize(cell.cameras); ++i) {
    const CameraConfig& camera = cell.cameras[i];
    if (!camera.remote) continue;
    if (selection.job.empty() &&
        (selection.landmarks || selection.target_detector || selection.tool_detector)) {
      cell.settings.root()
          .section("cameras")
          .section(camera.name)
          .fail("remote", "this job has a detector that a node cannot make");
    }
    const PictureSize size = selection.sizes.empty() ? PictureSize{} : selection.sizes.at(i);
    wanted.push_back({camera.name, vision_settings(cell, camera), size.width, size.height});
    feeds_.emplace_back().camera = i;
  }
  roster_.emplace(random_identity(), NodeJob{selection.job, selection.target, selection.tool},
                  std::move(wanted));

  const NetworkConfig network = read_network(cell.settings.root());
  wait_ = from_seconds(network.wait);
  topics_ = open_controller_topics(
      network.options,
      [this](const NodeAnswer& answer) {
        const Time now = real_now();
        const std::scoped_lock lock(mutex_);
        roster_->hear(answer, now);
      },
      [this](const NodeReport& report) { take(report); });
  caller_ = std::jthread([this](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(kCallPeriod)) call();
  });
}

void RemoteCameras::call() {
  std::unique_lock lock(mutex_);
  for (std::size_t slot = 0; slot < feeds_.size(); ++slot) {
    if (roster_->status(slot, real_now()).ended) ended_ = true;
  }
  // Until the start, a refusal is an error and needs no warning besides.
  const auto warnings = looking_ != nullptr ? roster_->take_warnings() : std::vector<std::string>();
  const NodeCall call = roster_->call(real_now());
  lock.unlock();
  topics_->send(call);
  for (const std::string& warning : warnings) monitor_.warn(warning);
}

void RemoteCameras::take(const NodeReport& report) {
  const Time now = real_now();
  const std::scoped_lock lock(mutex_);
  const auto admitted = roster_->admit(report, now);
  if (!admitted) return;
  Feed& feed = feeds_[admitted->camera];
  NodePreview& preview = feed.preview;
  if (feed.first_time) {
    preview.frames_per_s = feed.frames / to_seconds(admitted->time - *feed.first_time);
  } else {
    feed.first_time = admitted->time;
    feed.blank = blank_frame(report.width, report.height);
    preview.size = {report.width, report.height};
  }
  ++feed.frames;
  for (const Sighting& sighting : report.sightings) {
    preview.target = preview.target || sighting.role == Role::kTarget;
    preview.tool = preview.tool || sighting.role == Role::kTool;
  }

  CameraResult* result = feed.results.vacant();
  if (looking_ == nullptr || !*looking_ || result == nullptr) return;
  feed.blank.time = Time(admitted->time - origin_);
  result->sightings = report.sightings;
  result->annotated = {feed.camera, feed.blank, {}, [](Pixel pixel) { return pixel; }};
  for (Sighting& sighting : result->sightings) {
    sighting.time = feed.blank.time;
    sighting.camera = feed.camera;
    if (sighting.role != Role::kNothing) result->annotated.found.push_back(sighting);
  }
  result->received = now - report.work;
  result->work = report.work;
  feed.results.push();
}

void RemoteCameras::await() {
  const auto settled = [this](const Feed& feed) {
    const NodeStatus node = status(feed.camera);
    return node.counts.frames >= kFramesToTrust || node.ended || node.refused;
  };
  const Time deadline = real_now() + wait_;
  while (real_now() < deadline && !std::ranges::all_of(feeds_, settled)) {
    monitor_.progress("Waiting for the camera nodes",
                      1 - to_seconds(deadline - real_now()) / to_seconds(wait_));
    if (monitor_.interrupted()) throw DeviceError("stopped while waiting for the camera nodes");
    std::this_thread::sleep_for(kCallPeriod / 5);
  }
  // A node that was refused is to hear of it before the caller gives up.
  const auto refused = [this](const Feed& feed) { return status(feed.camera).refused; };
  if (std::ranges::any_of(feeds_, refused)) std::this_thread::sleep_for(4 * kCallPeriod);
}

void RemoteCameras::start(Time origin, const std::atomic<bool>& looking) {
  const std::scoped_lock lock(mutex_);
  origin_ = origin;
  looking_ = &looking;
}

std::size_t RemoteCameras::slot_of(int camera) const {
  return std::ranges::find(feeds_, camera, &Feed::camera) - feeds_.begin();
}

NodeStatus RemoteCameras::status(int camera) const {
  const std::scoped_lock lock(mutex_);
  return roster_->status(slot_of(camera), real_now());
}

RemoteCameras::NodePreview RemoteCameras::preview(int camera) const {
  const std::scoped_lock lock(mutex_);
  return feeds_.at(slot_of(camera)).preview;
}

std::string why_silent(const NodeStatus& status) {
  if (!status.trouble.empty() || status.counts.frames > 0) return status.trouble;
  return "its node answers, but sends no usable frames";
}

PictureSize remote_picture_size(const Cell& cell, int camera, JobMonitor& monitor) {
  RemoteCameras remote(cell, {.target = false, .tool = false}, monitor);
  remote.await();
  const NodeStatus status = remote.status(camera);
  if (status.counts.frames > 0) return remote.preview(camera).size;
  const std::string message = "camera " + cell.cameras[camera].name + ": " + why_silent(status);
  if (status.refused) throw InputError(message);
  throw DeviceError(message);
}

}  // namespace parvis
