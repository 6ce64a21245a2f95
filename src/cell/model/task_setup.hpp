#pragma once

#include "cell/config/views_file.hpp"
#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"
#include "control/task.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

/// All that the rest of Parvis knows of one kind of task. load/task_table.cpp lists them.
struct TaskType {
  std::string_view name;        ///< `task.type`
  bool looks = false;           ///< It needs cameras, and their views.
  bool follows = false;         ///< It has one target, by the distance from which it is judged.
  bool plans = false;           ///< It follows a plan, by the distance from which it is judged.
  bool takes_goals = false;     ///< It goes where Inputs::goal says.
  bool takes_gestures = false;  ///< It is steered by Inputs::skeleton.
  bool uses_tool = false;
  bool several_robots = false;  ///< It can use more than one.
  /// The Order that sets it to work, if it can stand by for one.
  std::optional<Order::Kind> order{};

  /// Reads its keys. All of `cell` but its task and rig has been read.
  std::shared_ptr<const TaskSetup> (*read)(const Section& root, const Cell& cell) = nullptr;
};

/// A task with its keys read: all that a cell needs in order to run it.
class TaskSetup {
 public:
  explicit TaskSetup(const TaskType& its_type) : type(its_type) {}
  virtual ~TaskSetup() = default;

  /// `views` is empty unless it looks. Throws JobError if the job cannot be done.
  [[nodiscard]] virtual std::unique_ptr<Task> make_task(const Cell& cell,
                                                        const StoredViews& views) const = 0;
  /// Whether its cameras are known by a views file, and not by keys of the cell.
  [[nodiscard]] virtual bool needs_views() const { return type.looks; }
  /// What a user would measure or teach before the first run, done in the simulator: KEY=VALUE for
  /// each key that `cell` still lacks.
  [[nodiscard]] virtual std::vector<std::string> rehearse_setup(const Cell& /*cell*/,
                                                                JobMonitor& /*monitor*/) const {
    return {};
  }
  /// Says what the cameras are to look for, if that is not [target] and [tool].
  virtual void adjust(const Cell& /*cell*/, DetectorSelection& /*selection*/) const {}
  /// Its sensors and scorers, for one run. A replay has none.
  [[nodiscard]] virtual RunHooks hooks(const Cell& /*cell*/) const { return {}; }
  /// May give the rig an actor, from keys of [sim], in place of the usual scene and motion. The rig
  /// has its robots, and no cameras yet.
  virtual void stage(const Section& /*sim*/, const Cell& /*cell*/, Rig& /*rig*/) const {}

  const TaskType& type;
};

}  // namespace parvis
