#pragma once

#include <memory>

#include "tasks/goal_task.hpp"

namespace parvis {

/// Eases a real robot into another task. From wherever it hangs it first goes slowly into its work
/// box. The task then starts at that same speed limit, which doubles with each second of motion.
class SlowStart final : public Task {
 public:
  /// `speed` limits the joints at first, in rad/s.
  SlowStart(const RobotModel& robot, double servo_gain, double speed, std::unique_ptr<Task> task)
      : way_in_(robot, servo_gain, speed), limit_(speed), task_(std::move(task)) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotModel& model = way_in_.servo().model();
    const auto& [mechanism, box] = std::tie(*model.mechanism, model.work_box);
    Request& request = requests.front();
    const RobotState* robot = context.robots.front().state();
    // Once begun, the task gets every tick: it must not miss a stop or a clear.
    if (!inside_ && robot == nullptr) return;
    if (!inside_) {
      // A planar robot's box has no height.
      inside_ = box.outside(mechanism.position_of(robot->pose)) < 1e-3;
    }
    if (!inside_) {
      RobotOutputs unscored;
      way_in_.approach(*robot, mechanism.pose_at(box.centre), request, unscored);
      return;
    }

    task_->step(context, requests, outputs);
    if (request.velocity.size() == 0 || limit_ > kNoLimit) return;
    request.velocity /= std::max(1.0, request.velocity.cwiseAbs().maxCoeff() / limit_);
    if (context.moving) limit_ *= std::exp2(model.period);
  }

  [[nodiscard]] int cameras_needed() const noexcept override { return task_->cameras_needed(); }

 private:
  static constexpr double kNoLimit = 1000;

  GoalTask way_in_;
  double limit_;
  std::unique_ptr<Task> task_;
  bool inside_ = false;
};

}  // namespace parvis
