#pragma once

#include <deque>

#include "cell/cameras/camera_thread.hpp"

namespace parvis {

class RemoteCameras;

/// All the cameras of a cell in real time, on this machine or another.
class CameraFeeds {
 public:
  struct Arrival {
    Time exposed{};
    Time received{};  ///< On the machine's clock.
    Duration work{};
  };
  using Arrivals = FixedVector<Arrival, 64>;

  /// Opens and tests the cameras, and waits for the nodes of remote ones. Throws an Error if one
  /// is unfit, or too few are there.
  CameraFeeds(const Cell& cell, const DetectorSelection& selection, JobMonitor& monitor);
  ~CameraFeeds();

  /// From now on frames are delivered, with their times given from `origin`.
  void start(Time origin);
  /// Replaces `inputs.sightings` and `arrivals` with what has come, and passes the frames to `sink`
  /// if there is one. It neither waits nor locks. Returns what a broken camera threw, once.
  [[nodiscard]] std::exception_ptr collect(Inputs& inputs, Arrivals& arrivals,
                                           const FrameSink& sink);

  void set_looking(bool looking) { looking_ = looking; }
  [[nodiscard]] bool ended() const;
  /// A line for each camera that is in trouble.
  [[nodiscard]] std::vector<std::string> troubles() const;
  /// Adds the cameras' stages and rates. Returns the work that they give this machine.
  std::vector<PeriodicWork> add_timing(Timing& timing) const;

 private:
  struct Feed {
    int index = 0;
    std::string name;
    std::optional<CameraSource> source;      // Unless it is remote.
    std::optional<CameraPipeline> pipeline;  // Until the thread takes it.
    Ring<CameraResult>* results = nullptr;
    DurationHistogram work;
    DurationHistogram gaps;
    std::optional<Time> last_stamp;
    std::optional<CameraThread> thread;  // Last, so that it ends first.
  };

  void await_nodes(const Cell& cell, JobMonitor& monitor);

  std::atomic<bool> looking_ = true;
  std::deque<Feed> feeds_;
  std::unique_ptr<RemoteCameras> remote_;
};

}  // namespace parvis
