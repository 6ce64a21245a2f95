#pragma once

#include "cell/run/run.hpp"
#include "reproduce/lab.hpp"

namespace parvis {

/// One tick of a run, with the simulator's truth.
struct ProbeSample {
  double time = 0;
  Eigen::Vector3d tool;
  std::optional<Eigen::Vector3d> goal{};
  Joints joint_error{};  ///< From the plan to the encoders, if there is a plan.
  Joints torque{};
  double encoder_error = 0;  ///< Of the tool from its goal, by the raw counts.
};

struct ProbedRun {
  Outcome outcome;  ///< With the numbers of the run's summary.
  std::vector<ProbeSample> samples{};
  double motion = 0;  ///< For how long the target moved.
};

/// Runs `cell` in the job's folder.
[[nodiscard]] ProbedRun run_probed(const TrialJob& job, const Cell& cell, RunHooks hooks);

/// Sets the outcome's curves.
void trace_samples(const std::vector<ProbeSample>& samples, Outcome& outcome);

class RootMeanSquare {
 public:
  void add(double value) {
    squares_ += value * value;
    ++count_;
  }
  /// NaN if nothing was added.
  [[nodiscard]] double value() const { return std::sqrt(squares_ / count_); }

 private:
  double squares_ = 0;
  double count_ = 0;
};

}  // namespace parvis
