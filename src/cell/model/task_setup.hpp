#pragma once

#include "cell/config/views_file.hpp"
#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"
#include "control/task.hpp"

namespace parvis {

/// One type of task, with its keys read: all that a cell needs in order to run it.
class TaskSetup {
 public:
  struct Traits {
    std::string name;
    bool looks = false;    ///< It needs cameras, and their views.
    bool follows = false;  ///< It has one target, by the distance from which it is judged.
    bool plans = false;    ///< It follows a plan, by the distance from which it is judged.
    bool uses_tool = false;
    bool several_robots = false;  ///< It can use more than one.
  };

  explicit TaskSetup(Traits its_traits) : traits(std::move(its_traits)) {}
  virtual ~TaskSetup() = default;

  /// `views` is empty unless it looks. Throws JobError if the job cannot be done.
  [[nodiscard]] virtual std::unique_ptr<Task> make_task(const Cell& cell,
                                                        const StoredViews& views) const = 0;
  /// Says what the cameras are to look for, if that is not [target] and [tool].
  virtual void adjust(const Cell& /*cell*/, DetectorSelection& /*selection*/) const {}
  /// Its sensors and scorers, for one run. A replay has none.
  [[nodiscard]] virtual RunHooks hooks(const Cell& /*cell*/) const { return {}; }
  /// May give the rig an actor, from keys of [sim], in place of the usual scene and motion. The rig
  /// has its robots, and no cameras yet.
  virtual void stage(const Section& /*sim*/, const Cell& /*cell*/, Rig& /*rig*/) const {}

  const Traits traits;
};

}  // namespace parvis
