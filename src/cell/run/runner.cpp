#include "cell/run/runner.hpp"

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/model/task_setup.hpp"

namespace parvis {
namespace {

constexpr double kMaxBacklog = 5;   // s of log that may wait for the disk
constexpr double kClearTime = 0.5;  // s for the robots to stand and their drives to recover

}  // namespace

Runner::Runner(const Parts& parts, std::optional<double> duration, RunResult& result)
    : parts_(parts),
      duration_(duration),
      result_(result),
      attended_(std::ranges::any_of(parts.hooks, &RunHook::is_operator)) {}

void Runner::run() {
  CellIo& io = parts_.io;
  if (parts_.cell.real_time()) {
    background_.emplace(std::bind_front(&Runner::record, this),
                        kMaxBacklog / parts_.cell.model().period);
  }
  io.set_frame_sink([this](AnnotatedFrame frame) { frames_.push_back(std::move(frame)); });
  io.set_looking(parts_.cell.task->type.looks || parts_.cell.scripted);
  do {
    result_.attempt([&] { io.sense(inputs_); });
    gather_signals();
    decide_to_finish();
    make_loggable(inputs_);
    parts_.controller.tick(inputs_, outputs_);
    io.act(outputs_);
    hand_to_recorder();
    end_on_stop();
    carry_out_clear();
  } while (!inputs_.finish || !outputs_.at_rest());
  io.set_frame_sink({});
  if (background_) result_.attempt([&] { background_->finish(); });
  for (const auto& hook : parts_.hooks) result_.attempt([&] { hook->finish(); });
}

// What lasts for one tick only is wiped, and the hooks have their say.
void Runner::gather_signals() {
  static_cast<Signals&>(inputs_) = {.finish = inputs_.finish, .goal = inputs_.goal};
  for (const auto& hook : parts_.hooks) hook->before_tick(inputs_);
  interrupted_ = parts_.monitor.interrupted();
  inputs_.stop = inputs_.stop || interrupted_;

  // A clear is held for a while, counted in ticks since the drives may keep the loop waiting.
  if (inputs_.clear) clear_.ticks_left = std::lround(kClearTime / parts_.cell.model().period);
  if (clear_.ticks_left <= 0 || inputs_.stop || !outputs_.stopped()) clear_ = {};
  inputs_.clear = clear_.ticks_left-- > 0;
  if (outputs_.stopped()) inputs_.goal.reset();  // a clear alone must not set the robot going
}

// The drives' part of a clear. The Guard's follows once their faults are gone.
void Runner::carry_out_clear() {
  if (!inputs_.clear || clear_.drives_cleared || !outputs_.stopped() || !outputs_.at_rest()) return;
  clear_.drives_cleared = true;
  result_.attempt([&] { parts_.io.clear_faults(); });
}

void Runner::decide_to_finish() {
  const bool time_is_up = duration_ && to_seconds(inputs_.time) >= *duration_;
  inputs_.finish = inputs_.finish || result_.end != RunEnd::kDone || outputs_.task_done ||
                   parts_.io.ended() || time_is_up;
}

void Runner::hand_to_recorder() {
  result_.attempt([&] {
    const std::optional<GroundTruth> truth = parts_.io.truth();
    background_ ? background_->push(inputs_, outputs_, truth, frames_)
                : record(inputs_, outputs_, truth, frames_);
  });
  frames_.clear();
}

void Runner::end_on_stop() {
  const bool may_be_cleared = attended_ && !interrupted_ && !inputs_.finish;
  if (!outputs_.stopped() || may_be_cleared || result_.end != RunEnd::kDone) return;
  result_.end_with(RunEnd::kStopped, describe_stop(parts_.cell, outputs_, parts_.io));
}

// In real time this runs on the recorder's thread, so it leaves the members of the tick alone.
void Runner::record(const Inputs& inputs, const Outputs& outputs,
                    const std::optional<GroundTruth>& truth, std::vector<AnnotatedFrame>& frames) {
  parts_.monitor.progress(duration_ ? "Running" : "Running (Ctrl-C stops)",
                          duration_ ? to_seconds(inputs.time) / *duration_ : 0);
  parts_.recorder.record(inputs, outputs, truth, frames);
  for (const std::string& warning : parts_.recorder.take_warnings()) parts_.monitor.warn(warning);
  for (const auto& hook : parts_.hooks) hook->after_tick(inputs, outputs, truth, frames);
}

}  // namespace parvis
