#include "cell/script/script_link.hpp"

#include <algorithm>
#include <utility>

#include "devices/io/port.hpp"

namespace parvis {

std::int64_t ScriptLink::send(const Order& order, const std::optional<Pose>& goal) {
  const std::scoped_lock lock(mutex_);
  return post(order, goal);
}

std::int64_t ScriptLink::post(const Order& order, const std::optional<Pose>& goal) {
  using enum Order::Kind;
  Message* slot = messages_.vacant();
  if (slot == nullptr) {  // the loop has taken none for long, and this one may be a hold
    stop_ = true;
    return sent_;
  }
  heard_ = real_now();
  *slot = {order, goal, ++sent_};
  if (order.kind != kGrip && order.kind != kRelease) {
    news_.motion = {order, sent_, order.kind != kHold && order.kind != kWatch};
    armed_ = news_.motion.under_way && !lockstep_;
    nearest_ = HUGE_VAL;
    progressed_ = news_.time;
  }
  messages_.push();
  return sent_;
}

ScriptLink::News ScriptLink::wait(const Condition& condition) {
  constexpr auto kSlice = std::chrono::milliseconds(20);
  std::unique_lock lock(mutex_);
  heard_ = real_now();
  const auto waiter = waiters_.insert(waiters_.end(), {&condition, condition(news_)});
  changed_.notify_all();
  while (!changed_.wait_for(lock, kSlice, [&] { return waiter->met || news_.over || tripped_; })) {
    lock.unlock();
    try {
      if (options_.while_waiting) options_.while_waiting();
    } catch (...) {
      lock.lock();
      waiters_.erase(waiter);
      post({}, {});
      throw;
    }
    heard_ = real_now();
    lock.lock();
  }
  waiters_.erase(waiter);
  heard_ = real_now();
  return news_;
}

void ScriptLink::end(bool by_stop) {
  const std::scoped_lock lock(mutex_);
  (by_stop ? stop_ : finish_) = true;
  changed_.notify_all();
}

void ScriptLink::note_over() {
  const std::scoped_lock lock(mutex_);
  news_.over = true;
  news_.motion.under_way = false;
  changed_.notify_all();
}

void ScriptLink::before_tick(Inputs& inputs) noexcept {
  inputs.finish = inputs.finish || finish_;
  if (!std::exchange(begun_, true)) {
    inputs.order = Order{};
  } else if (const Message* message = messages_.front()) {
    inputs.order = message->order;
    if (message->goal) inputs.goal = message->goal;
    taken_at_ = inputs.time;
    taken_ = message->serial;
    messages_.pop();
  } else if (armed_ && real_now() - heard_.load() > options_.watchdog) {
    armed_ = false;
    tripped_ = true;
    inputs.order = Order{};
  }
}

// The way into the work box may at first lead away from the goal.
bool ScriptLink::stalled(const RobotOutputs& robot) {
  constexpr double kProgress = 1e-5;
  constexpr double kPatience = 2;
  const double distance = robot.goal && robot.tool ? (*robot.goal - *robot.tool).norm() : HUGE_VAL;
  if (distance < nearest_ - kProgress || robot.reason == Reason::kComingIn) {
    nearest_ = distance;
    progressed_ = news_.time;
  }
  return to_seconds(news_.time - progressed_) > kPatience;
}

void ScriptLink::watch_motion(const Outputs& outputs) {
  Motion& motion = news_.motion;
  if (!motion.under_way || news_.acknowledged < motion.serial) return;
  const bool moves = motion.order.kind == Order::Kind::kMove;
  const bool picks = motion.order.kind == Order::Kind::kPick;
  for (const Notice& notice : outputs.notices) {
    if ((moves && notice.name == "arrived") || (picks && notice.object == motion.order.object)) {
      motion.end = notice;
    }
  }
  if (const RobotOutputs& robot = outputs.robots[0]; moves && !motion.end && stalled(robot)) {
    Motion given_up = motion;
    given_up.end = {"stalled", robot.reason == Reason::kNone ? "the motors do not get there"
                                                             : explain(robot.reason)};
    post({}, {});
    motion = given_up;
  }
  if (motion.end) armed_ = motion.under_way = false;
}

void ScriptLink::after_tick(const Inputs& inputs, const Outputs& outputs,
                            const std::optional<GroundTruth>& /*truth*/,
                            const std::vector<AnnotatedFrame>& frames) {
  std::unique_lock lock(mutex_);
  news_.time = inputs.time;
  if (inputs.joints[0].position.size() != 0) news_.joints = inputs.joints[0].position;
  news_.outputs = outputs;
  for (const AnnotatedFrame& each : frames) news_.frames.at(each.camera) = each.frame;
  if (const std::int64_t taken = taken_; inputs.time >= taken_at_.load()) {
    news_.acknowledged = taken;
  }
  watch_motion(outputs);
  // Even where an operator could clear it: the script would not know what it has missed.
  if (outputs.stopped() || inputs.finish) finish_ = true;
  if (finish_ || stop_) return;

  for (Waiter& waiter : waiters_) {
    if (waiter.met || !(*waiter.condition)(news_)) continue;
    waiter.met = true;
    changed_.notify_all();
  }
  if (!lockstep_) return;
  changed_.wait(lock,
                [&] { return finish_ || stop_ || !std::ranges::all_of(waiters_, &Waiter::met); });
}

}  // namespace parvis
