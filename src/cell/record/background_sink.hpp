#pragma once

#include <exception>
#include <thread>

#include "cell/model/cell_io.hpp"
#include "core/ring.hpp"

namespace parvis {

/// Takes each tick, with the frames that went into it, which it may move out of their list.
using TickSink =
    std::function<void(const Inputs&, const Outputs&, const std::optional<GroundTruth>&,
                       std::vector<AnnotatedFrame>&)>;

/// Runs a sink on a thread of its own, so that a slow disk or terminal never stalls the tick.
class BackgroundSink {
 public:
  /// The sink may fall `capacity` ticks behind. Frames are left out much sooner.
  BackgroundSink(TickSink sink, std::size_t capacity);

  /// Takes no lock and never waits. Throws, once, what the sink has thrown, or DeviceError if it is
  /// too far behind; no later tick then reaches it, so that what it has is without a gap.
  void push(const Inputs& inputs, const Outputs& outputs, const std::optional<GroundTruth>& truth,
            std::vector<AnnotatedFrame>& frames);
  /// Waits until the sink has had every tick, and throws as push does.
  void finish();

 private:
  // The long lists have rings of their own, since most ticks have nothing in them.
  struct Tick {
    Time time{};
    decltype(Inputs::joints) joints;
    Signals signals;
    Outputs outputs;
    std::optional<GroundTruth> truth;
    std::size_t sightings = 0;
    std::size_t frames = 0;
  };

  void run(const std::stop_token& stop);
  void deliver(const Tick& tick, Inputs& inputs);
  void report_failure();

  TickSink sink_;
  Ring<Tick> ticks_;
  Ring<Sighting> sightings_;
  Ring<AnnotatedFrame> frames_{32};
  std::exception_ptr failure_;  // Written once, before `failed_` is set.
  std::atomic<bool> failed_ = false;
  bool reported_ = false;
  bool overflowed_ = false;
  std::jthread thread_;
};

}  // namespace parvis
