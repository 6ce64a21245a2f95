#include "cell/cameras/node_settings.hpp"

#include <fmt/core.h>

#include <set>

#include "cell/model/task_setup.hpp"

namespace parvis {
namespace {

// A task with detectors of its own may have their keys in any table but these.
bool is_controllers_own(const std::string& table) {
  static const std::set<std::string> kTables{"robot",   "robots",  "drive",   "drives",
                                             "gripper", "cameras", "control", "guard",
                                             "sim",     "network", "ros",     "calibration"};
  return kTables.contains(table);
}

}  // namespace

std::vector<std::string> vision_settings(const Cell& cell, const CameraConfig& camera) {
  const Section& root = cell.settings.root();
  std::set<std::string> tables{"target", "tool", "landmarks", "boards"};
  DetectorSelection selection;
  cell.task->adjust(cell, selection);
  if (selection.target_detector || selection.tool_detector || selection.landmarks) {
    tables.insert("task");
    for (const std::string& table : root.section_names()) {
      if (!is_controllers_own(table)) tables.insert(table);
    }
  }
  // Steadying by markers takes the tool's height from the task's offset.
  if (camera.stabilize.kind == StabilizeSpec::Kind::kMarkers) tables.insert("task");

  std::vector<std::string> settings = root.section("cameras").section(camera.name).resolved();
  for (const std::string& table : tables) {
    std::ranges::move(root.section(table).resolved(), std::back_inserter(settings));
  }
  for (const CellRobot& robot : cell.robots) {
    if (robot.name.empty()) continue;
    std::ignore =
        mark_of(cell, static_cast<int>(&robot - cell.robots.data()));  // fills in defaults
    const Section mark = table_of(root, "robot", robot.name).section("mark");
    std::ranges::move(mark.resolved(), std::back_inserter(settings));
  }
  std::erase_if(settings, [&](const std::string& line) {
    return line.starts_with(fmt::format("cameras.{}.source =", camera.name)) ||
           line.starts_with("task.duration_s =");
  });
  std::ranges::sort(settings);
  return settings;
}

}  // namespace parvis
