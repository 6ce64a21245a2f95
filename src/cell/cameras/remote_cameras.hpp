#pragma once

#include <deque>
#include <mutex>

#include "cell/cameras/camera_thread.hpp"
#include "devices/network/node_roster.hpp"

namespace parvis {

/// The controller's end of a cell's remote cameras. Its threads call the nodes, judge what they
/// send, and hand it over as a CameraThread would. Cameras go by their index in the cell.
class RemoteCameras {
 public:
  /// What a camera has shown so far.
  struct NodePreview {
    PictureSize size;
    double frames_per_s = 0;
    bool target = false;
    bool tool = false;
  };

  /// Warns through `monitor` from a thread of its own. Throws InputError if no node can make the
  /// detectors of `selection`, and DeviceError if the network cannot be opened.
  RemoteCameras(const Cell& cell, const DetectorSelection& selection, JobMonitor& monitor);

  /// Returns once each camera has given a few frames or been refused, or after network.wait_s.
  void await();
  /// From now on frames go to results(), with times from `origin`, unless `looking` is false.
  void start(Time origin, const std::atomic<bool>& looking);

  /// For one reader. A frame shows its sightings on a blank, since no picture crosses the network.
  [[nodiscard]] Ring<CameraResult>& results(int camera) { return feeds_[slot_of(camera)].results; }
  [[nodiscard]] bool ended() const noexcept { return ended_; }
  [[nodiscard]] NodeStatus status(int camera) const;
  [[nodiscard]] NodePreview preview(int camera) const;

 private:
  struct Feed {
    int camera = 0;
    NodePreview preview;
    Frame blank;
    std::optional<Time> first_time;
    double frames = 0;
    Ring<CameraResult> results{16};
  };

  [[nodiscard]] std::size_t slot_of(int camera) const;
  void take(const NodeReport& report);
  void call();

  JobMonitor& monitor_;
  Duration wait_{};
  std::atomic<bool> ended_ = false;
  mutable std::mutex mutex_;  // Guards the next four, but for the reading of results.
  std::deque<Feed> feeds_;
  std::optional<NodeRoster> roster_;
  Time origin_{};
  const std::atomic<bool>* looking_ = nullptr;
  std::unique_ptr<ControllerTopics> topics_;
  std::jthread caller_;
};

/// Why a camera gives no frames; empty if it does.
[[nodiscard]] std::string why_silent(const NodeStatus& status);

/// Asks the camera's node. Throws InputError if that is refused, and DeviceError if it is silent.
[[nodiscard]] PictureSize remote_picture_size(const Cell& cell, int camera, JobMonitor& monitor);

}  // namespace parvis
