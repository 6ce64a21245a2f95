#pragma once

#include "control/path.hpp"
#include "parvis/robot/dynamics.hpp"
#include "tasks/goal_task.hpp"

namespace parvis {

/// Goes slowly to the start of a path, then follows it by the encoders alone.
class PathTask final : public Task {
 public:
  PathTask(GoalTask approach, Path path, const Dynamics& dynamics)
      : approach_(std::move(approach)), path_(std::move(path)), dynamics_(dynamics) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    if (robot == nullptr) return;
    if (last_tick_) elapsed_ += rate_ * to_seconds(robot->time - *last_tick_);
    RobotOutputs& shown = outputs.robots[0];
    TrajectoryPoint point = path_.at(elapsed_);
    if (!last_tick_) {
      RobotOutputs on_the_way;
      if (!approach_.approach(*robot, point.position, requests.front(), on_the_way)) return;
    }
    last_tick_ = robot->time;

    const Servo& servo = approach_.servo();
    rate_ = context.moving ? rate_for(*robot, point) : 0;
    point.velocity *= rate_;
    point.acceleration *= rate_ * rate_;
    requests.front().velocity = servo.follow_pose(*robot, point);
    shown.goal = point.position;
    shown.error = servo.model().mechanism->position_of(point.position - robot->pose).norm();
    if (const auto plan = dynamics_.inverse(point.position, point.velocity, point.acceleration)) {
      shown.planned_position = plan->position;
      shown.planned_torque = plan->torque;
    }
    outputs.task_done = elapsed_ > path_.duration() + kSettleTime;
    if (rate_ > kMinRate || !context.moving) advanced_ = robot->time;
    // It gives up, and the run's verdict names what was in the way.
    if (to_seconds(robot->time - advanced_) > kPatience) outputs.task_done = true;
  }

 private:
  static constexpr double kSettleTime = 0.3;
  static constexpr double kPatience = 3;  // s
  static constexpr double kRateTime = 0.05;
  static constexpr double kMinRate = 0.01;
  static constexpr double kSlowFrom = 0.004;  // m behind the path; it stands at twice that

  // The path's clock waits for a robot that the Guard holds back, which would otherwise cut across.
  [[nodiscard]] double rate_for(const RobotState& robot,
                                const TrajectoryPoint& point) const noexcept {
    const RobotModel& model = approach_.servo().model();
    const Pose behind =
        point.position + robot.lag * rate_ * point.velocity - robot.destination_pose;
    const double wanted =
        std::clamp(2 - model.mechanism->position_of(behind).norm() / kSlowFrom, 0.0, 1.0);
    // Smoothed, since the rate itself enters the distance through the lag.
    return rate_ + (wanted - rate_) * std::min(1.0, model.period / kRateTime);
  }

  GoalTask approach_;
  Path path_;
  Dynamics dynamics_;
  std::optional<Time> last_tick_;
  Time advanced_{};
  double elapsed_ = 0;
  double rate_ = 1;  // of the path's clock
};

}  // namespace parvis
