#pragma once

#include <memory>
#include <vector>

#include "control/task.hpp"

namespace parvis {

/// Gives each robot a task of its own, written for one robot. A robot without one holds still.
class EachRobot final : public Task {
 public:
  explicit EachRobot(std::vector<std::unique_ptr<Task>> tasks) : tasks_(std::move(tasks)) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    bool done = true;
    for (std::size_t i = 0; i < tasks_.size(); ++i) {
      if (!tasks_[i]) continue;
      TickContext own = context;
      own.robots = context.robots.subspan(i, 1);
      outputs.task_done = false;
      std::swap(outputs.robots[0], outputs.robots[i]);
      tasks_[i]->step(own, requests.subspan(i, 1), outputs);
      std::swap(outputs.robots[0], outputs.robots[i]);
      done = done && outputs.task_done;
    }
    outputs.task_done = done;
  }

  [[nodiscard]] int cameras_needed() const noexcept override {
    int max = 0;
    for (const auto& task : tasks_) max = std::max(max, task ? task->cameras_needed() : 0);
    return max;
  }

 private:
  std::vector<std::unique_ptr<Task>> tasks_;
};

}  // namespace parvis
