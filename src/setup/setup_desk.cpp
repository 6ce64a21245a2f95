#include "setup/setup_desk.hpp"

#include "cell/config/objects_config.hpp"
#include "cell/io/real_robot.hpp"
#include "cell/model/task_setup.hpp"
#include "live/scene_json.hpp"
#include "robot/mechanism_type.hpp"
#include "vision/objects/detected_object.hpp"

namespace parvis {
namespace {

using nlohmann::json;

// Level rings about the reach, each found by halving along rays from the work box's axis.
json reach_rings(const RobotConfig& robot) {
  constexpr int kLevels = 12;
  constexpr int kRays = 48;
  const Workspace workspace(robot.geometry, robot.joint_limits);
  const WorkBox bounds = type_of(robot.geometry).bounds(robot.geometry);
  json rings = json::array();
  for (int level = 0; level < (bounds.size.z() > 0 ? kLevels : 1); ++level) {
    Eigen::Vector3d centre = robot.work_box.centre;
    centre.z() = bounds.at({0, 0, (2.0 * level + 1) / kLevels - 1}).z();
    if (!workspace.at(centre)) continue;
    json& ring = rings.emplace_back();
    for (int ray = 0; ray < kRays; ++ray) {
      const double angle = 360 * kDeg * ray / kRays;
      Eigen::Vector3d step = bounds.size.x() * Eigen::Vector3d(std::cos(angle), std::sin(angle), 0);
      Eigen::Vector3d point = centre;
      for (int i = 0; i < 10; ++i) {
        step /= 2;
        if (workspace.at(point + step)) point += step;
      }
      ring.push_back(as_list(point));
    }
  }
  return rings;
}

std::vector<std::string> class_names_of(const Cell& cell) {
  try {
    if (cell.target.objects) return cell.target.type->make_finder(cell.target, {})->class_names();
  } catch (const Error&) {
    return {};  // the camera's picture says why
  }
  return {};
}

json summary_json(const Cell& cell) {
  for (const CameraConfig& camera : cell.cameras) {  // only a calibration reads this key
    const Section table = cell.settings.root().section("cameras").section(camera.name);
    if (table.has("height_mm")) std::ignore = table.number("height_mm", {50, 1e5});
  }
  json summary = scene_json(cell);
  summary["layout"]["reach"] = reach_rings(cell.robot());
  summary["values"] = values_json(cell.settings);
  summary["simulated"] = cell.simulated_drive();
  summary["picks"] = cell.task->type.uses_tool;
  summary["hasTool"] = cell.robots.front().has_tool();
  summary["swatches"] = {{"target", swatch_of(cell.target.color)},
                         {"tool", swatch_of(cell.tool.color)}};
  summary["cameras"] = summary["axes"] = json::array();
  for (const CameraConfig& camera : cell.cameras) summary["cameras"].push_back(camera.name);
  constexpr std::array kAxisNames{"x", "y", "z", "phi"};
  for (const Axis axis : cell.robot().mechanism->axes()) {
    summary["axes"].push_back(kAxisNames.at(static_cast<std::size_t>(axis)));
  }
  summary["classes"] = class_names_of(cell);
  return summary;
}

}  // namespace

SetupDesk::SetupDesk(const std::optional<std::string>& cell, JobMonitor& console)
    : summary(std::make_shared<Summary>()),
      draft(cell),
      results(std::filesystem::path(draft.file()).replace_extension(".setup.json")),
      bench(cameras, results, console) {
  if (draft.exists()) {
    refresh(true);
  } else {
    results.forget({""});
  }
}

void SetupDesk::refresh(bool reopen_cameras) {
  const Cell cell = draft.read();
  if (reopen_cameras) {
    touching.store(nullptr);
    cameras.open(cell.cameras);
  }
  Summary fresh{summary.load()->revision + 1, cell.robots.front(), summary_json(cell)};
  summary = std::make_shared<Summary>(std::move(fresh));
  if (touching.load()) return;
  std::vector<CameraWatch::Finder> finders;
  finders.reserve(cell.cameras.size());
  for (int i = 0; i < std::ssize(cell.cameras); ++i) finders.push_back(preview_finder(cell, i));
  cameras.find_with(std::move(finders), false);
}

void SetupDesk::start_with_cameras(const std::string& name, std::function<Findings()> work) {
  bench.start(name, [this, work = std::move(work)] {
    cameras.lend();
    try {
      Findings findings = work();
      refresh(true);
      return findings;
    } catch (const std::exception&) {
      refresh(true);
      throw;
    }
  });
}

void SetupDesk::require_may_move(const Cell& cell) {
  require_consent(cell);
  if (cell.drive() == nullptr) return;
  // Homing would drive a reversed motor through its whole range.
  for (int joint = 1; fresh() && joint <= cell.robot().mechanism->joint_count(); ++joint) {
    if (results.done(fmt::format("direction {}", joint))) continue;
    throw InputError(
        fmt::format("first confirm the direction of joint {}, in the step Motors", joint));
  }
  if (needs_clearing.exchange(false) && !bench.status().on)
    RealRobot(cell, cell.robots.front()).clear();
}

void SetupDesk::require_consent(const Cell& cell) const {
  if (cell.simulated_drive() || consented) return;
  throw InputError("this moves the real robot, so first confirm that its reach is clear");
}

}  // namespace parvis
