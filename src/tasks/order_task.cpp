#include "tasks/order_task.hpp"

#include <algorithm>
#include <utility>

namespace parvis {

OrderTask::OrderTask(const RobotModel& robot, double servo_gain, double slow_speed,
                     std::unique_ptr<Task> task, std::optional<Order::Kind> work)
    : slow_(robot, servo_gain, slow_speed),
      quick_(robot, servo_gain, HUGE_VAL),
      task_(std::move(task)),
      work_(work) {}

bool OrderTask::task_in_charge() const noexcept {
  return !order_ || order_->kind == work_ ||
         (order_->kind == Order::Kind::kWatch && work_ == Order::Kind::kPick);
}

int OrderTask::cameras_needed() const noexcept {
  return task_in_charge() ? task_->cameras_needed() : 0;
}

void OrderTask::take(const Order& order) noexcept {
  using enum Order::Kind;
  if (order.kind == kGrip || order.kind == kRelease) {
    tool_ = order.kind == kGrip;
    if (!order_) order_.emplace();
    return;
  }
  order_ = order;
  arrived_ = false;
  if (order.kind != kMove && !task_in_charge()) order_.emplace();
}

void OrderTask::move(const RobotState& robot, const Pose& goal, Request& request,
                     Outputs& outputs) noexcept {
  const double speed = order_->speed;
  const bool there = (speed > 0 ? quick_ : slow_).approach(robot, goal, request, outputs.robots[0]);
  if (there && !arrived_) {
    arrived_ = outputs.notices.push_back({"arrived", "the tool stands at its goal"});
  }
  if (!(speed > 0) || request.velocity.size() == 0) return;
  const Mechanism& mechanism = *quick_.servo().model().mechanism;
  const Jacobians J = mechanism.jacobians(robot.destination, robot.destination_pose);
  const double asked = mechanism.position_of(J.pose_velocity(request.velocity)).norm();
  request.velocity /= std::max(1.0, asked / speed);
}

void OrderTask::step(const TickContext& context, std::span<Request> requests,
                     Outputs& outputs) noexcept {
  const Inputs& inputs = context.inputs;
  const RobotState* robot = context.robots.front().state();
  if (!tool_ && robot != nullptr) tool_ = inputs.joints[0].tool.value_or(false);
  if (order_ && inputs.clear) order_.emplace();  // a clear alone must not set the robot going
  if (inputs.order) take(*inputs.order);

  TickContext own = context;
  own.order = order_ ? &*order_ : nullptr;
  if (!order_ || work_) task_->step(own, requests, outputs);
  Request& request = requests.front();
  if (std::exchange(tasks_tool_, request.tool) != request.tool && task_in_charge()) {
    tool_ = request.tool;
  }
  if (!order_) return;

  if (!task_in_charge()) {
    request = {};
    outputs.robots[0].error.reset();
  }
  if (order_->kind == Order::Kind::kMove && robot != nullptr && inputs.goal) {
    move(*robot, *inputs.goal, request, outputs);
  } else if (order_->kind == Order::Kind::kPick &&
             std::ranges::count(outputs.notices, order_->object, &Notice::object) > 0) {
    order_->kind = Order::Kind::kWatch;
  }
  request.tool = tool_.value_or(false);
  outputs.task_done = false;
}

}  // namespace parvis
