#include "cell/cameras/camera_feeds.hpp"

#include <fmt/format.h>

#include "cell/cameras/remote_cameras.hpp"
#include "cell/model/task_setup.hpp"

namespace parvis {
namespace {

std::vector<std::pair<std::string, double>> node_figures(const NodeStatus& status) {
  const NodeCounts& counts = status.counts;
  return {{"clock_offset_s", std::round(status.offset * 1e6) / 1e6},
          {"clock_drift_ppm", std::round(status.drift * 1e7) / 10},
          {"round_trip_ms", std::round(status.round_trip * 1e6) / 1e3},
          {"frames", counts.frames},
          {"frames_lost", counts.lost},
          {"dropped_invalid", counts.invalid},
          {"dropped_future", counts.future},
          {"dropped_stale", counts.stale},
          {"refusals", counts.refusals}};
}

}  // namespace

CameraFeeds::CameraFeeds(const Cell& cell, const DetectorSelection& selection,
                         JobMonitor& monitor) {
  if (std::ranges::any_of(cell.cameras, &CameraConfig::remote)) {
    remote_ = std::make_unique<RemoteCameras>(cell, selection, monitor);
  }
  for (int index = 0; const CameraConfig& config : cell.cameras) {
    Feed& feed = feeds_.emplace_back();
    feed.index = index++;
    feed.name = config.name;
    if (config.remote) continue;
    feed.pipeline.emplace(cell, feed.index, selection, monitor);
    feed.source.emplace(config);
  }
  for (Feed& feed : feeds_) {
    if (feed.source) feed.source->test(*feed.pipeline, monitor);
  }
  if (remote_) await_nodes(cell, monitor);
}

CameraFeeds::~CameraFeeds() = default;

void CameraFeeds::await_nodes(const Cell& cell, JobMonitor& monitor) {
  remote_->await();
  std::vector<std::string> missing;
  for (const Feed& feed : feeds_) {
    if (feed.source) continue;
    const NodeStatus status = remote_->status(feed.index);
    if (why_silent(status).empty()) continue;
    missing.push_back(fmt::format("camera {}: {}", feed.name, why_silent(status)));
    if (status.refused) throw InputError(missing.back());
  }
  const bool stereo = cell.control.follow.estimator.depth.kind == DepthRule::Kind::kStereo;
  if (cell.task->type.looks && feeds_.size() - missing.size() < (stereo ? 2 : 1)) {
    throw DeviceError(fmt::format("{}", fmt::join(missing, "\n")));
  }
  for (const std::string& text : missing) monitor.warn(text + "; it may join later");
}

void CameraFeeds::start(Time origin) {
  for (Feed& feed : feeds_) {
    if (feed.source) feed.thread.emplace(*feed.source, std::move(*feed.pipeline), origin, looking_);
    feed.results = feed.thread ? &feed.thread->results() : &remote_->results(feed.index);
  }
  if (remote_) remote_->start(origin, looking_);
}

std::exception_ptr CameraFeeds::collect(Inputs& inputs, Arrivals& arrivals, const FrameSink& sink) {
  inputs.sightings.clear();
  arrivals.clear();
  std::exception_ptr error;
  for (Feed& feed : feeds_) {
    for (; CameraResult* result = feed.results->front(); feed.results->pop()) {
      if (result->error) {
        error = result->error;
        continue;
      }
      // A frame that does not fit waits for the next tick, whole.
      if (inputs.sightings.size() + result->sightings.size() > kMaxSightings) break;
      const Time stamp = result->sightings[0].time;
      if (!arrivals.push_back({stamp, result->received, result->work})) break;
      for (const Sighting& sighting : result->sightings) inputs.sightings.push_back(sighting);
      feed.work.add(result->work);
      if (const auto last = std::exchange(feed.last_stamp, stamp)) feed.gaps.add(stamp - *last);
      if (sink) sink(std::move(result->annotated));
    }
  }
  return error;
}

bool CameraFeeds::ended() const {
  const auto has_ended = [](const Feed& feed) { return feed.thread && feed.thread->ended(); };
  return std::ranges::any_of(feeds_, has_ended) || (remote_ && remote_->ended());
}

std::vector<std::string> CameraFeeds::troubles() const {
  std::vector<std::string> lines;
  for (const Feed& feed : feeds_) {
    const std::string trouble =
        feed.source ? feed.source->status().trouble : remote_->status(feed.index).trouble;
    if (!trouble.empty()) lines.push_back(fmt::format("camera {}: {}", feed.name, trouble));
  }
  return lines;
}

std::vector<PeriodicWork> CameraFeeds::add_timing(Timing& timing) const {
  std::vector<PeriodicWork> work;
  for (const Feed& feed : feeds_) {
    const StageTiming& stage = timing.stages.emplace_back(feed.work.summary("detect_" + feed.name));
    const StageTiming gaps = feed.gaps.summary({});
    const double rate = gaps.count > 0 ? 1 / gaps.median : 0;
    if (!feed.source) {
      const NodeStatus status = remote_->status(feed.index);
      timing.cameras.push_back({feed.name, rate, status.counts.returns, node_figures(status)});
    } else if (gaps.count > 0) {
      work.push_back({stage.worst, gaps.median});
      timing.cameras.push_back({feed.name, rate, feed.source->status().reconnections});
    }
  }
  return work;
}

}  // namespace parvis
