// The orders that change the cell's keys: the robot, the drive, and any other by its name.
#include <fmt/format.h>

#include "cell/load/fit_cell.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/load/robot_sense.hpp"
#include "cell/settings/presets.hpp"
#include "core/text.hpp"
#include "jobs/found_devices.hpp"
#include "live/replies.hpp"
#include "live/scene_json.hpp"
#include "setup/setup_desk.hpp"

namespace parvis {
namespace {

using nlohmann::json;

constexpr auto kStartingPresets =
    std::to_array<const char*>({"delta-budget", "delta-sort", "rrr-lab"});

// A number, a text or a list of them is written alike in JSON and TOML.
std::string as_toml(const std::string& key, const json& value) {
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-' || c == '.';
  };
  const auto nested = [](const json& part) { return part.is_structured(); };
  const std::string text = json_text(value);
  if (!std::ranges::all_of(key, allowed) || key.find('.') == std::string::npos ||
      std::ranges::any_of(split(key, '.'), &std::string_view::empty) || value.is_object() ||
      (value.is_array() && std::any_of(value.begin(), value.end(), [&](const json& part) {
         return part.is_null() || part.is_object() || std::any_of(part.begin(), part.end(), nested);
       }))) {
    throw InputError(fmt::format("{} = {} is no key and value of a cell", key, text));
  }
  return text;
}

void write_keys(const json& keys, CellEditor& editor) {
  for (const auto& [key, value] : keys.items()) {
    const std::string text = as_toml(key, value);
    value.is_null() ? editor.remove(key) : editor.set(key, text);
  }
}

bool touches(const json& keys, std::string_view beginning) {
  return std::ranges::any_of(keys.get_ref<const json::object_t&>(),
                             [&](const auto& entry) { return entry.first.starts_with(beginning); });
}

void require_box_in_reach(const Cell& cell) {
  check_work_box(cell.settings.root().section("robot"), cell.robot());
}

void report_robot(SetupDesk& desk) {
  const Cell cell = desk.draft.read();
  const RobotConfig& robot = cell.robot();
  const Workspace workspace(robot.geometry, robot.joint_limits);
  const int axes = is_planar(robot.geometry) ? 2 : 3;
  const auto sides = [&](const Eigen::Vector3d& size) {
    const Eigen::Vector3d mm = size / kMm;
    return fmt::format("{:.0f} mm", fmt::join(std::span(mm.data(), axes), " × "));
  };
  const Workspace::BoxSurvey survey = workspace.survey(robot.work_box);
  Findings findings{
      {Finding::kFine, "its reach spans " + sides(workspace.reach().extent.size)},
      {Finding::kFine, fmt::format("the work box is {} about {}, and {:.0f}% of it is within reach",
                                   sides(robot.work_box.size), toml_mm(robot.work_box.centre, axes),
                                   100 * survey.within_reach)}};
  for (const std::string& doubt : suspected_radians(cell.settings.root()))
    findings.push_back({Finding::kWarning, doubt});
  desk.results.report("robot", findings);
}

// The new dimensions, with what is still a preset's fitted to them. What was measured stays.
CellEditor refitted(const SetupDesk& desk, const Settings& layout,
                    const std::vector<std::string>& overrides, bool whole) {
  const std::filesystem::path folder = desk.draft.file().parent_path();
  if (whole) {
    CellEditor bare(layout, {}, folder);
    if (!overrides.empty()) {
      for (const char* key : {"calibration.views", "calibration.surface"}) bare.remove(key);
    }
    return fit_cell(Settings::parse(bare.text(), layout.name(), folder), overrides, folder);
  }
  CellEditor editor(layout, overrides, folder);
  const RobotConfig robot = read_robot_config(layout.with(overrides).root().section("robot"));
  const Workspace workspace(robot.geometry, robot.joint_limits);
  if (workspace.survey(robot.work_box).within_reach == 1) return editor;
  const WorkBox box = workspace.fit_box();
  const int axes = is_planar(robot.geometry) ? 2 : 3;
  editor.set("robot.work_center_mm", toml_mm(box.centre, axes));
  editor.set("robot.work_size_mm", toml_mm(box.size, axes));
  return editor;
}

std::string describe_robot(SetupDesk& desk, const json& details) {
  const std::string preset = details.value("preset", "");
  if (!preset.empty() && std::ranges::count(kStartingPresets, preset) == 0)
    throw InputError("there is no such starting point");
  if (!preset.empty() && desk.draft.exists() && !desk.fresh()) {
    throw InputError(
        "another job or kind of robot needs a new cell file; start 'parvis setup' without one");
  }
  std::vector<std::string> overrides;
  json removed = json::object();
  for (const auto& [key, value] : details.at("keys").items()) {
    if (value.is_null()) {
      removed[key] = nullptr;
    } else {
      overrides.push_back(key + "=" + as_toml(key, value));
    }
  }
  desk.bench.switch_off();
  const bool whole = !preset.empty() || desk.draft.read().simulated_drive() ||
                     (desk.fresh() && !desk.results.done("calibration"));
  const Settings layout = preset.empty()
                              ? desk.draft.settings()
                              : Settings::parse(std::string(*preset_text(preset)),
                                                desk.draft.file(), desk.draft.file().parent_path());
  CellEditor editor = refitted(desk, layout, overrides, whole);
  write_keys(removed, editor);
  if (removed.contains("robot.wrist")) {
    for (const char* table : {"sim.wrist", "drive.wrist"}) editor.remove(table);
    for (const std::string& bin : layout.root().section("task").section("bins").section_names()) {
      editor.remove("task.bins." + bin + ".angle_deg");
    }
  }
  desk.draft.replace(editor.text(), require_box_in_reach);
  if (!preset.empty()) {
    desk.results.forget({""});
    desk.results.report("fresh", {{Finding::kFine, "begun from " + preset}});
  } else if (!overrides.empty() || !removed.empty()) {
    desk.results.forget({"calibration", "bin", "trial"});
  }
  report_robot(desk);
  desk.refresh(true);
  return "saved";
}

// What was measured of a simulated robot says nothing of a real one, nor the other way round.
void change_world(const Cell& cell, bool simulated, CellEditor& editor) {
  for (const char* key : {"calibration.views", "calibration.surface", "control.rate_hz",
                          "drive.lag_ms", "drive.dead_time_ms", "drive.natural_frequency_hz",
                          "drive.damping", "drive.backlash_deg", "drive.board"}) {
    editor.remove(key);
  }
  const std::vector<FoundDevice> found = find_devices().cameras;
  for (const CameraConfig& camera : cell.cameras) {
    const std::string table = "cameras." + camera.name;
    if (simulated || &camera == cell.cameras.data()) {
      editor.set(table + ".source", json_text(simulated       ? "sim"
                                              : found.empty() ? "/dev/video0"
                                                              : found.front().address));
      editor.remove(table + ".delay_ms");
    } else {
      editor.remove(table);
      editor.remove("sim." + table);
    }
  }
}

std::string set_keys(SetupDesk& desk, const json& details) {
  const json& keys = details.at("keys");
  const Cell before = desk.draft.read();
  const bool simulated = keys.value("drive.type", before.simulated_drive() ? "sim" : "") == "sim";
  const bool new_world = simulated != before.simulated_drive();
  const bool of_robot = touches(keys, "robot.");
  const bool of_drive = touches(keys, "drive.") || touches(keys, "gripper");
  const bool of_picture =
      std::ranges::any_of(keys.get_ref<const json::object_t&>(), [](const auto& entry) {
        return entry.first.starts_with("cameras.") && !entry.first.ends_with(".height_mm");
      });
  if (of_robot || of_drive || (of_picture && simulated)) desk.bench.switch_off();
  desk.draft.edit(
      [&](CellEditor& editor) {
        if (new_world) change_world(before, simulated, editor);
        write_keys(keys, editor);
      },
      [&](const Cell& cell) {
        if (of_robot) require_box_in_reach(cell);
      });
  if (of_robot) report_robot(desk);
  if (of_drive) desk.results.forget({"drive", "power"});
  if (touches(keys, "drive.type") || touches(keys, "drive.motors") ||
      touches(keys, "drive.direction")) {
    desk.results.forget({"direction"});
  }
  if (new_world) desk.results.forget({"bin", "parts", "target", "tool"});
  if (new_world || of_picture) desk.results.forget({"cameras", "calibration", "delay"});
  if (touches(keys, "task.cup_mm")) desk.results.forget({"calibration", "bin"});
  if (!keys.empty()) desk.results.forget({"trial"});
  if (touches(keys, "target.region")) desk.touching.store(nullptr);
  desk.refresh(new_world || of_picture);
  return "saved";
}

}  // namespace

SetupOrders cell_orders() { return {{"robot", describe_robot}, {"set", set_keys}}; }

json starting_points() {
  json presets = json::object();
  for (const char* name : kStartingPresets) {
    presets[name] =
        values_json(read_cell(Settings::parse(std::string(*preset_text(name)), name)).settings);
  }
  return presets;
}

}  // namespace parvis
