#include "cell/record/background_sink.hpp"

#include <utility>

#include "parvis/core/error.hpp"

namespace parvis {

BackgroundSink::BackgroundSink(TickSink sink, std::size_t capacity)
    : sink_(std::move(sink)),
      ticks_(capacity),
      sightings_(8 * capacity + kMaxSightings),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void BackgroundSink::push(const Inputs& inputs, const Outputs& outputs,
                          const std::optional<GroundTruth>& truth,
                          std::vector<AnnotatedFrame>& frames) {
  if (overflowed_) return;
  const auto& sightings = inputs.sightings;
  overflowed_ = ticks_.room() == 0 || sightings_.room() < sightings.size();
  if (overflowed_)
    throw DeviceError("the disk is too slow: the run's log has fallen too far behind");

  for (const Sighting& sighting : sightings) {
    *sightings_.vacant() = sighting;
    sightings_.push();
  }
  const std::size_t kept = std::min(frames.size(), frames_.room());
  for (std::size_t i = 0; i < kept; ++i) {
    *frames_.vacant() = std::move(frames[i]);
    frames_.push();
  }
  *ticks_.vacant() = {inputs.time, inputs.joints, static_cast<const Signals&>(inputs),
                      outputs,     truth,         sightings.size(),
                      kept};
  ticks_.push();
  report_failure();
}

void BackgroundSink::finish() {
  thread_.request_stop();
  thread_.join();
  report_failure();
}

void BackgroundSink::report_failure() {
  if (failed_ && !std::exchange(reported_, true)) std::rethrow_exception(failure_);
}

void BackgroundSink::run(const std::stop_token& stop) {
  Inputs inputs;
  for (bool last_round = false; !last_round;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    last_round = stop.stop_requested();
    for (; const Tick* tick = ticks_.front(); ticks_.pop()) deliver(*tick, inputs);
  }
}

void BackgroundSink::deliver(const Tick& tick, Inputs& inputs) {
  inputs = {tick.signals, tick.time, {}, tick.joints};
  for (std::size_t i = 0; i < tick.sightings; ++i, sightings_.pop()) {
    inputs.sightings.push_back(*sightings_.front());
  }
  std::vector<AnnotatedFrame> frames;
  for (std::size_t i = 0; i < tick.frames; ++i, frames_.pop()) {
    frames.push_back(std::move(*frames_.front()));
  }
  try {
    sink_(inputs, tick.outputs, tick.truth, frames);
  } catch (const std::exception&) {
    if (failed_) return;
    failure_ = std::current_exception();
    failed_ = true;
  }
}

}  // namespace parvis
