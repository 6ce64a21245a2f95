#include "cell/load/fit_cell.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "calibration/geometry_model.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/load/robot_sense.hpp"
#include "core/text.hpp"
#include "robot/mechanism_type.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

double leg_length_of(const RobotConfig& robot) {
  return type_of(robot.geometry).leg_length(robot.geometry);
}

// The largest box of `before`'s shape that is about as far from singularities as that was, and no
// larger than the robots' sizes suggest.
WorkBox box_like(const RobotConfig& before, const RobotConfig& robot,
                 const std::optional<Vector3d>& centre) {
  constexpr double kJointMargin = 3 * kDeg;
  const double ratio = leg_length_of(robot) / leg_length_of(before);
  const SingularityDistance had =
      Workspace(before.geometry, before.joint_limits).survey(before.work_box).min;
  const Workspace workspace(robot.geometry, robot.joint_limits);
  const auto fits = [&](const WorkBox& box) {
    for (int i = 0; i < 125; ++i) {
      const Eigen::Vector3i index(i % 5, i / 5 % 5, i / 25);
      const auto at = workspace.at(box.at(index.cast<double>().array() / 2 - 1), kJointMargin);
      if (!at || at->serial < std::min(0.95 * had.serial, 0.5) ||
          at->parallel < std::min(0.95 * had.parallel, 0.3)) {
        return false;
      }
    }
    return true;
  };

  std::vector<Vector3d> centres{centre.value_or(ratio * before.work_box.centre)};
  const Vector3d roomy = workspace.fit_box().centre;
  for (int step = 0; !centre && step < 40; ++step) {
    const int up = step % 2 == 0 ? step / 2 : -(step + 1) / 2;
    centres.emplace_back(roomy.x(), roomy.y(), roomy.z() * (1 + 0.015 * up));
  }
  for (int percent = 100; percent >= 10; percent -= 2) {
    for (const Vector3d& middle : centres) {
      const WorkBox box{(middle / kMm).array().round() * kMm + 0.0,
                        (before.work_box.size * ratio * percent / 100 / kMm).array().round() * kMm};
      if (fits(box)) return box;
    }
  }
  return {};
}

// What takes the old layout to the new: about the work box, by one factor.
struct LayoutMap {
  Vector3d from;
  Vector3d to;
  double scale = 1;
  double pace = 1;  // of the new robot's joints against the old one's, at most 1

  // The new value of one number of `key`, the `axis`-th of its list. Nothing if it is to stay.
  [[nodiscard]] std::optional<double> of(std::string_view key, double value, int axis) const {
    const std::string_view name = key.substr(key.rfind('.') + 1);
    const auto place = [&](int i) { return to[i] / kMm + scale * (value - from[i] / kMm); };
    if (key.starts_with("sim.bin_mm.")) return place(std::min(axis, 2));
    if (name == "z_mm" || name.ends_with("_z_mm")) return place(2);
    for (const char* point :
         {"position_mm", "look_at_mm", "center_mm", "places_mm", "origin_mm", "look_mm"}) {
      if (name == point) return place(std::min(axis, 2));
    }
    if (name == "arrival_s") return value / pace;
    if (name.ends_with("_mm_s")) return value * scale * pace;
    return name.ends_with("_mm") ? std::optional(value * scale) : std::nullopt;
  }

  // `value` is TOML: a number, or lists of them.
  [[nodiscard]] std::string applied(std::string_view key, std::string_view value) const {
    std::string text;
    for (int axis = 0; !value.empty();) {
      const std::size_t end = std::min(value.find_first_of("[], "), value.size());
      const std::string_view word = value.substr(0, std::max<std::size_t>(end, 1));
      const auto number = parse_number(word);
      const auto mapped = number ? of(key, *number, axis++) : std::nullopt;
      text +=
          mapped ? fmt::format("{:g}", std::round(*mapped * 100) / 100 + 0.0) : std::string(word);
      if (word == "[") axis = 0;
      value.remove_prefix(word.size());
    }
    return text;
  }
};

// The file's keys belong to the layout, but for the robot's own; and so do these defaults.
bool is_of_layout(const std::string& key, const CellEditor& editor, double scale) {
  for (const char* table :
       {"robot.", "sim.robot.", "sim.errors.", "boards.", "sim.boards.", "calibration.surface.",
        "sim.grip_", "sim.belt_z_error", "sim.start_mm"}) {
    if (key.starts_with(table)) return false;
  }
  if (key == "guard.overtravel_mm") return scale > 1;
  const bool mount = key.starts_with("sim.cameras.") && !editor.has("boards") &&
                     (key.ends_with(".position_mm") || key.ends_with(".look_at_mm"));
  const auto sizes = std::to_array<std::string_view>(
      {"sim.tool_diameter_mm", "sim.target_diameter_mm", "sim.part_height_mm", "sim.speck_mm",
       "sim.landmark_mm", "sim.small_ball_mm", "sim.ring_radius_mm", "sim.bin_diameter_mm",
       "task.clearance_mm"});
  return mount || editor.has(key) || std::ranges::count(sizes, key) > 0;
}

bool is_same_robot(const RobotConfig& a, const RobotConfig& b) {
  const auto legs_limits = [](const RobotConfig& robot) {
    const JointRange limits =
        robot.joint_limits.value_or(JointRange{Joints::Zero(3), Joints::Zero(3)});
    return std::pair<Vector3d, Vector3d>(limits.lower.head<3>(), limits.upper.head<3>());
  };
  return geometry_keys(a.geometry) == geometry_keys(b.geometry) && legs_limits(a) == legs_limits(b);
}

// Where the platform is with the arms at the angles at which the old robot's start.
std::optional<Vector3d> hanging_as_in(const Cell& old, const RobotConfig& robot) {
  const Mechanism& before = *old.robot().mechanism;
  const Vector3d start = read_vector_mm(old.settings.root().section("sim"), "start_mm", {0, 0, 0});
  Joints q = Joints::Zero(robot.mechanism->joint_count());
  q.head<kMaxLegs>() = before.inverse(before.pose_at(start)).value_or(q).head<kMaxLegs>();
  const auto pose = robot.mechanism->forward(q);
  if (!pose || (robot.joint_limits && !robot.joint_limits->contains(q))) return std::nullopt;
  return robot.mechanism->position_of(*pose);
}

void map_layout(const Cell& old, const LayoutMap& map, const CellEditor& editor, const auto& set) {
  // A planar robot's tool and links lie over its target, and would hide a smaller one. A cover for
  // a disc of the old size would then hide most of the motion.
  const bool keeps_disc = is_planar(old.robot().geometry) && map.scale < 1;
  if (keeps_disc && editor.has("sim.covered_s")) set("sim.covered_s", "0");
  for (const std::string& line : old.settings.root().resolved()) {
    const std::size_t equals = line.find(" = ");
    const std::string key = line.substr(0, equals);
    const std::string value = line.substr(equals + 3);
    // The default camera gets more pixels for a larger box, which its greater distance makes up
    // for.
    const bool optics = key == "sim.camera.size_px" || key == "sim.camera.focal_px";
    if (optics && map.scale > 1 && !editor.has("boards")) set(key, value);
    if (keeps_disc && key == "sim.target_diameter_mm") continue;
    if (!map.of(key, 0, 0) || !is_of_layout(key, editor, map.scale)) continue;
    if (const std::string fitted = map.applied(key, value); fitted != value) set(key, fitted);
  }
}

void fit_layout(const Settings& layout, const std::set<std::string>& given, CellEditor& editor) {
  const Cell old = read_cell(layout.with({}));
  const RobotConfig& before = old.robot();
  const Section table = Settings::parse(editor.text(), layout.name()).root().section("robot");
  const RobotConfig robot = read_robot_config(table);
  if (robot.geometry.index() != before.geometry.index()) return;
  const auto set = [&](const std::string& key, const std::string& value) {
    if (!given.contains(key)) editor.set(key, value);
  };

  WorkBox box = robot.work_box;
  if (!is_same_robot(before, robot)) {
    const bool centred = given.contains("robot.work_center_mm");
    box = box_like(before, robot, centred ? std::optional(box.centre) : std::nullopt);
    check_arm_order(table, robot);
    if (given.contains("robot.work_size_mm")) box.size = robot.work_box.size;
    if (box.size.isZero())
      table.fail("", "has no room for a work box; check its lengths and limits");
    const int axes = is_planar(robot.geometry) ? 2 : 3;
    set("robot.work_center_mm", toml_mm(box.centre, axes));
    set("robot.work_size_mm", toml_mm(box.size, axes));
  }

  if (editor.has("sim.start_mm") && !is_same_robot(before, robot)) {
    set("sim.start_mm", toml_mm(hanging_as_in(old, robot).value_or(box.centre)));
  }

  // The same motors take longer to swing longer arms.
  const double longer = std::max(1.0, leg_length_of(robot) / leg_length_of(before));
  double acceleration = robot.joint_acceleration.minCoeff();
  if (longer > 1.05 && !given.contains("robot.joint_acceleration_deg_s2")) {
    acceleration /= longer * longer;
    set("robot.joint_acceleration_deg_s2", fmt::format("{:.0f}", acceleration / kDeg));
  }
  // Steppers are geared down, or each step of a long arm would shake the cup off its part.
  double speed = robot.joint_speed.minCoeff();
  const int gear = static_cast<int>(std::lround(longer));
  if (gear > 1 && editor.has("sim.drive.steps_per_turn") &&
      !given.contains("drive.steps_per_turn") && !given.contains("robot.joint_speed_deg_s")) {
    const int steps =
        old.settings.root().section("sim").section("drive").integer("steps_per_turn", {1, 1e9});
    for (const char* key : {"drive.steps_per_turn", "sim.drive.steps_per_turn"})
      set(key, std::to_string(gear * steps));
    speed /= gear;
    set("robot.joint_speed_deg_s", fmt::format("{:.0f}", speed / kDeg));
  }
  const LayoutMap map{before.work_box.centre, box.centre,
                      box.size.head<2>().cwiseQuotient(before.work_box.size.head<2>()).minCoeff(),
                      std::min({1.0, speed / before.joint_speed.minCoeff(),
                                std::sqrt(acceleration / before.joint_acceleration.minCoeff())})};
  if (map.scale == 1 && map.pace == 1 && map.from == map.to) return;
  map_layout(old, map, editor, set);
}

}  // namespace

CellEditor fit_cell(const Settings& layout, const std::vector<std::string>& overrides,
                    const std::filesystem::path& folder) {
  const Settings overridden = layout.with(overrides);
  CellEditor editor(layout, overrides, folder);
  std::set<std::string> given;
  for (const std::string& text : overrides) given.emplace(trim(text.substr(0, text.find('='))));
  const auto of_robot = [](const std::string& key) { return key.starts_with("robot."); };
  if (std::ranges::any_of(given, of_robot) && layout.root().has("robot")) {
    std::ignore = read_robot_config(overridden.root().section("robot"));  // names --set in errors
    fit_layout(layout, given, editor);
  }
  if (!overrides.empty())
    std::ignore = read_cell(Settings::parse(editor.text(), layout.name(), folder));
  return editor;
}

}  // namespace parvis
