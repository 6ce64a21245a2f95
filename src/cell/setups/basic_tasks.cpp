#include "cell/setups/basic_tasks.hpp"

#include <fmt/core.h>

#include <utility>

#include "cell/calibrate/cell_views.hpp"
#include "cell/config/path_config.hpp"
#include "parvis/core/error.hpp"
#include "tasks/each_robot.hpp"
#include "tasks/path_task.hpp"
#include "tasks/slow_start.hpp"

namespace parvis {
namespace {

GoalTask slow_goal_task(const Cell& cell, const RobotModel& robot) {
  return {robot, cell.control.follow.law.servo_gain, cell.control.slow_speed};
}

class FollowSetup final : public TaskSetup {
 public:
  FollowSetup() : TaskSetup(kFollowTask) {}

  std::unique_ptr<Task> make_task(const Cell& cell, const StoredViews& stored) const override {
    HandEye hand_eye = fit_hand_eye(cell, stored);
    FollowOptions options = cell.control.follow;
    options.tool.arm = hand_eye.arm;
    for (const StoredView& view : stored.cameras) {
      options.tool.picture_heights.push_back(view.size.height);
    }
    // A map of one plane has no other height to offer, and shows a marker only in that plane.
    const bool flat = std::ranges::all_of(hand_eye.views, &View::flat);
    options.estimator.depth.assumed = options.estimator.depth.assumed && !flat;
    if (std::ranges::any_of(stored.cameras, [](const StoredView& view) { return !view.map; })) {
      options.unchecked_speed = cell.control.slow_speed;
    }
    return eased_in(cell, make_follow_task(cell.model(), std::move(hand_eye.views), options));
  }

  void adjust(const Cell& /*cell*/, DetectorSelection& selection) const override {
    selection.candidates = true;
  }
};

// Refused now, the path is not cut short by the Guard later.
void check_path(const Cell& cell, const RobotConfig& robot, const Path& path) {
  const JointRange limits = robot.joint_limits.value_or(JointRange{});
  const LimiterOptions& guard = cell.control.guard.limits;
  path.check(*robot.mechanism, limits.lower, limits.upper, guard.min_singularity);
  const WorkBox& box = robot.work_box;
  constexpr double kStep = 0.01;
  for (int i = 0; i * kStep <= path.duration(); ++i) {
    const Eigen::Vector3d p = robot.mechanism->position_of(path.at(i * kStep).position);
    if (box.outside(p) <= guard.overtravel) continue;
    throw JobError(
        fmt::format("the path leaves the work box {:.2f} s after its start, at ({:.1f}, "
                    "{:.1f}, {:.1f}) mm; see robot.work_center_mm and work_size_mm",
                    i * kStep, p.x() / kMm, p.y() / kMm, p.z() / kMm));
  }
}

class PathSetup final : public TaskSetup {
 public:
  PathSetup(const Section& task, const Cell& cell) : TaskSetup(kPathTask) {
    for (const CellRobot& robot : cell.robots) {
      paths_.push_back(read_path(task, *robot.config.mechanism, robot.config.work_box.centre));
    }
  }

  std::unique_ptr<Task> make_task(const Cell& cell, const StoredViews& /*views*/) const override {
    std::vector<std::unique_ptr<Task>> tasks;
    for (const CellRobot& robot : cell.robots) {
      const Path& path = paths_[tasks.size()];
      check_path(cell, robot.config, path);
      tasks.push_back(
          std::make_unique<PathTask>(slow_goal_task(cell, robot.model), path,
                                     Dynamics(robot.config.geometry, robot.config.masses)));
    }
    return std::make_unique<EachRobot>(std::move(tasks));
  }

 private:
  std::vector<Path> paths_;
};

// Arriving at one goal does not end the run.
class EndlessGoals final : public Task {
 public:
  explicit EndlessGoals(GoalTask task) : task_(std::move(task)) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    task_.step(context, requests, outputs);
    if (!context.inputs.goal || !(goal_ && goal_->size() == context.inputs.goal->size() &&
                                  *goal_ == *context.inputs.goal)) {
      arrived_ = false;
    }
    goal_ = context.inputs.goal;
    if (outputs.task_done && !std::exchange(arrived_, true)) {
      outputs.notices.push_back({"arrived", "the tool stands at its goal"});
    }
    outputs.task_done = false;
  }

 private:
  GoalTask task_;
  std::optional<Pose> goal_;
  bool arrived_ = false;
};

class GoalSetup final : public TaskSetup {
 public:
  GoalSetup() : TaskSetup(kGoalTask) {}

  std::unique_ptr<Task> make_task(const Cell& cell, const StoredViews& /*views*/) const override {
    return std::make_unique<EndlessGoals>(slow_goal_task(cell, cell.model()));
  }
};

}  // namespace

std::unique_ptr<Task> eased_in(const Cell& cell, std::unique_ptr<Task> task) {
  if (cell.simulated_drive()) return task;
  return std::make_unique<SlowStart>(cell.model(), cell.control.follow.law.servo_gain,
                                     cell.control.slow_speed, std::move(task));
}

constinit const TaskType kFollowTask{
    .name = "follow",
    .looks = true,
    .follows = true,
    .order = Order::Kind::kFollow,
    .read = [](const Section& /*root*/, const Cell& /*cell*/) -> std::shared_ptr<const TaskSetup> {
      return std::make_shared<FollowSetup>();
    },
};

constinit const TaskType kPathTask{
    .name = "path",
    .plans = true,
    .several_robots = true,
    .read = [](const Section& root, const Cell& cell) -> std::shared_ptr<const TaskSetup> {
      return std::make_shared<PathSetup>(root.section("task"), cell);
    },
};

constinit const TaskType kGoalTask{
    .name = "goal",
    .takes_goals = true,
    .read = [](const Section& /*root*/, const Cell& /*cell*/) -> std::shared_ptr<const TaskSetup> {
      return std::make_shared<GoalSetup>();
    },
};

}  // namespace parvis
