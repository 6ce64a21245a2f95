#include "cell/load/task_table.hpp"

#include <fmt/core.h>

#include "cell/setups/basic_tasks.hpp"
#include "cell/setups/catch_setup.hpp"
#include "cell/setups/pick_setup.hpp"
#include "cell/setups/teleop_setup.hpp"

namespace parvis {

std::shared_ptr<const TaskSetup> read_task(const Section& root, const Cell& cell) {
  using Reader = std::shared_ptr<const TaskSetup> (*)(const Section& root, const Cell& cell);
  static const std::vector<std::pair<std::string, Reader>> kTasks{
      {"follow", read_follow_task}, {"path", read_path_task}, {"pick", read_pick_task},
      {"catch", read_catch_task},   {"goal", read_goal_task}, {"teleop", read_teleop_task},
  };
  std::vector<std::string> names;
  names.reserve(kTasks.size());
  for (const auto& [name, reader] : kTasks) names.push_back(name);
  const Section task = root.section("task");
  const std::string name = task.choice("type", names, names.front());
  auto setup = kTasks[std::ranges::find(names, name) - names.begin()].second(root, cell);
  if (cell.robots.size() > 1 && !setup->traits.several_robots) {
    task.fail("type",
              fmt::format("{} is for one robot, and this cell has {}", name, cell.robots.size()));
  }
  return setup;
}

}  // namespace parvis
