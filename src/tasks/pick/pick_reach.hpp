#pragma once

#include "tasks/pick/gate_planner.hpp"
#include "tasks/pick/pick_options.hpp"
#include "tasks/pick/pick_order.hpp"

namespace parvis {

/// Where on the belt a robot can pick, and how long its ways down and to the bins take.
class PickReach {
 public:
  /// Along the belt. A line that misses the work box has entry > exit.
  struct Span {
    double entry = -HUGE_VAL;
    double exit = HUGE_VAL;
  };

  /// Throws JobError if the belt or a bin is out of reach.
  PickReach(const RobotModel& robot, const PickOptions& options);

  /// Where a line along the belt enters and leaves the work box.
  [[nodiscard]] Span span_at(double across) const noexcept;
  /// For joints that trail their command by `lag` to come to rest after a descent.
  [[nodiscard]] double settle(double lag) const noexcept;

  [[nodiscard]] const GatePlanner& planner() const noexcept { return planner_; }
  /// Roughly, between a part and the travel's level.
  [[nodiscard]] double plunge_time() const noexcept { return plunge_time_; }
  /// Where the reach ends, along the belt.
  [[nodiscard]] double end() const noexcept { return end_; }
  /// All but the belt's speed.
  [[nodiscard]] const PickTiming& timing() const noexcept { return timing_; }

 private:
  /// The platform's place at a grip in the middle of the reach.
  [[nodiscard]] Eigen::Vector3d measure_belt(const PickOptions& options);
  void measure_bin(const PickOptions& options, const PickBin& bin, const Eigen::Vector3d& from);

  BeltLayout belt_;
  WorkBox box_;  // of the cup's tip
  double period_;
  GatePlanner planner_;
  double plunge_time_ = 0;
  double plunge_acceleration_ = 0;
  double end_ = -HUGE_VAL;
  PickTiming timing_;
};

}  // namespace parvis
