#pragma once

#include "cell/record/background_sink.hpp"
#include "cell/record/run_recorder.hpp"
#include "cell/run/run.hpp"
#include "control/tick/controller.hpp"

namespace parvis {

/// The loop of one run: sense, tick, act and record, until the run is over and the robots stand.
class Runner {
 public:
  struct Parts {
    const Cell& cell;
    Controller& controller;
    CellIo& io;
    RunRecorder& recorder;
    const RunHooks& hooks;
    JobMonitor& monitor;
  };

  /// How the run ends goes into `result`.
  Runner(const Parts& parts, std::optional<double> duration, RunResult& result);

  void run();

 private:
  void gather_signals();
  void carry_out_clear();
  void decide_to_finish();
  void hand_to_recorder();
  void end_on_stop();
  void record(const Inputs& inputs, const Outputs& outputs, const std::optional<GroundTruth>& truth,
              std::vector<AnnotatedFrame>& frames);

  Parts parts_;
  std::optional<double> duration_;
  RunResult& result_;
  bool attended_;  // somebody can clear a stop
  bool interrupted_ = false;
  Inputs inputs_;
  Outputs outputs_;
  std::vector<AnnotatedFrame> frames_;

  // The operator's clear, from the tick in which it was asked for.
  struct Clear {
    long ticks_left = 0;
    bool drives_cleared = false;
  } clear_;

  std::optional<BackgroundSink> background_;
};

}  // namespace parvis
