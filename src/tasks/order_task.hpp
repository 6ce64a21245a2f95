#pragma once

#include <memory>

#include "tasks/goal_task.hpp"

namespace parvis {

/// Carries out Inputs::order with the first robot. Until one comes, `task` runs as it would alone.
class OrderTask final : public Task {
 public:
  /// `work` is the order that `task` understands, if any. `slow_speed` is the joints', in rad/s.
  OrderTask(const RobotModel& robot, double servo_gain, double slow_speed,
            std::unique_ptr<Task> task, std::optional<Order::Kind> work);

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override;
  [[nodiscard]] int cameras_needed() const noexcept override;

 private:
  void take(const Order& order) noexcept;
  void move(const RobotState& robot, const Pose& goal, Request& request, Outputs& outputs) noexcept;
  [[nodiscard]] bool task_in_charge() const noexcept;

  GoalTask slow_;
  GoalTask quick_;
  std::unique_ptr<Task> task_;
  std::optional<Order::Kind> work_;
  std::optional<Order> order_;
  bool arrived_ = false;
  std::optional<bool> tool_;  // not known before the first reading
  bool tasks_tool_ = false;
};

}  // namespace parvis
