#include "cell/model/cell.hpp"

namespace parvis {

std::vector<RobotModel> Cell::models() const {
  std::vector<RobotModel> result;
  result.reserve(robots.size());
  for (const CellRobot& each : robots) result.push_back(each.model);
  return result;
}

Section table_of(const Section& root, const std::string& table, const std::string& robot_name) {
  return robot_name.empty() ? root.section(table) : root.section(table + "s").section(robot_name);
}

TargetSpec mark_of(const Cell& cell, int robot) {
  if (cell.robots.size() == 1) return cell.tool;
  constexpr std::array<const char*, kMaxRobots> kColors{"red", "green", "blue", "yellow"};
  const Section table = table_of(cell.settings.root(), "robot", cell.robots.at(robot).name);
  return read_target_spec(table.section("mark"), kColors.at(robot));
}

}  // namespace parvis
