#include "cell/load/task_table.hpp"

#include <fmt/core.h>

#include "cell/setups/basic_tasks.hpp"
#include "cell/setups/catch_setup.hpp"
#include "cell/setups/pick_setup.hpp"
#include "cell/setups/teleop_setup.hpp"

namespace parvis {

namespace {

// The first is the default.
constexpr std::array kTaskTypes{&kFollowTask, &kPathTask, &kPickTask,
                                &kCatchTask,  &kGoalTask, &kTeleopTask};

}  // namespace

const TaskType* find_task_type(std::string_view name) {
  const auto* found = std::ranges::find(kTaskTypes, name, &TaskType::name);
  return found == kTaskTypes.end() ? nullptr : *found;
}

std::shared_ptr<const TaskSetup> read_task(const Section& root, const Cell& cell) {
  std::vector<std::string> names;
  names.reserve(kTaskTypes.size());
  for (const TaskType* type : kTaskTypes) names.emplace_back(type->name);
  const Section task = root.section("task");
  const std::string name = task.choice("type", names, names.front());
  auto setup = find_task_type(name)->read(root, cell);
  if (cell.robots.size() > 1 && !setup->type.several_robots) {
    task.fail("type",
              fmt::format("{} is for one robot, and this cell has {}", name, cell.robots.size()));
  }
  return setup;
}

}  // namespace parvis
