#pragma once

#include "control/interception.hpp"
#include "tasks/pick/gate_path.hpp"
#include "tasks/pick/pick_order.hpp"
#include "tasks/pick/pick_task.hpp"

namespace parvis {

/// Where on the belt a robot can pick, and how long its ways down and to the bins take.
class PickReach {
 public:
  using Plunge = GatePath::Plunge;
  static constexpr Duration kMaxMove = from_seconds(3);

  struct Bin {
    Eigen::Vector3d above;  ///< The platform's place at the travel's level.
    Plunge plunge;
  };
  /// Along the belt. A line that misses the work box has entry > exit.
  struct Span {
    double entry = -HUGE_VAL;
    double exit = HUGE_VAL;
  };

  /// Throws JobError if the belt or a bin is out of reach.
  PickReach(const RobotModel& robot, const PickOptions& options);

  /// The platform's place at the travel's level when the cup is over `point`.
  [[nodiscard]] Eigen::Vector3d above(const Eigen::Vector2d& point) const noexcept;
  [[nodiscard]] Eigen::Vector2d cup_on_belt(const Eigen::Vector3d& platform) const noexcept;
  /// Where a line along the belt enters and leaves the work box.
  [[nodiscard]] Span span_at(double across) const noexcept;

  [[nodiscard]] const InterceptionPlanner& planner() const noexcept { return planner_; }
  /// From a part to the travel's level, and the platform's z there.
  [[nodiscard]] double lift() const noexcept { return lift_; }
  [[nodiscard]] double level() const noexcept { return level_; }
  /// For the lagging joints to come to rest on a part.
  [[nodiscard]] Duration settle() const noexcept { return settle_; }
  /// The slowest onto the belt.
  [[nodiscard]] const Plunge& to_part() const noexcept { return to_part_; }
  /// Where the reach ends, along the belt.
  [[nodiscard]] double end() const noexcept { return end_; }
  [[nodiscard]] const Bin& bin(int kind) const noexcept { return bins_[kind]; }
  /// All but the belt's speed.
  [[nodiscard]] const PickTiming& timing() const noexcept { return timing_; }

 private:
  [[nodiscard]] std::optional<Duration> move_time(const Eigen::Vector3d& from,
                                                  const Eigen::Vector3d& to) const;
  [[nodiscard]] std::optional<Plunge> plunge_from(const Eigen::Vector3d& top, double depth) const;
  void measure_belt();
  void measure_bin(const Eigen::Vector3d& bin);

  PickOptions options_;
  WorkBox box_;
  InterceptionPlanner planner_;
  double lift_;
  double level_;
  Duration settle_;
  Plunge to_part_;
  double end_ = -HUGE_VAL;
  Eigen::Vector3d over_belt_ = Eigen::Vector3d::Zero();
  std::vector<Bin> bins_;
  PickTiming timing_;
};

}  // namespace parvis
