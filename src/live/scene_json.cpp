#include "live/scene_json.hpp"

#include <fmt/format.h>

#include <Eigen/LU>

#include "cell/calibrate/cell_views.hpp"
#include "cell/setups/pick_setup.hpp"
#include "parvis/core/error.hpp"
#include "tasks/pick/pick_options.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;
using nlohmann::json;

json build_json(const CellRobot& robot) {
  json box = json::array();
  for (int corner = 0; corner < 8; ++corner) {
    const Eigen::Vector3i side(corner % 2, corner / 2 % 2, corner / 4);
    const Vector3d fraction = 2 * side.cast<double>().array() - 1;
    box.push_back(as_list(robot.model.X_WB.to_cell(robot.config.work_box.at(fraction))));
  }
  const Vector3d tip = robot.model.body ? robot.model.body->tip : Vector3d(0, 0, 0);
  return {{"name", robot.name},
          {"planar", is_planar(*robot.config.mechanism)},
          {"box", box},
          {"tip", as_list(robot.model.X_WB.rotation * tip)}};
}

// Where the simulator has put them, or where the calibration says that they are.
json mounts_json(const Cell& cell) {
  json mounts = json::array();
  const auto add = [&](const std::string& name, const Vector3d& at, const Vector3d& towards) {
    mounts.push_back({{"name", name}, {"at", as_list(at)}, {"towards", as_list(towards)}});
  };
  if (cell.rig) {
    for (const SimCameraSpec& camera : cell.rig->cameras)
      add(camera.name, camera.position, camera.look_at);
  }
  if (cell.rig || !cell.views_file || cell.robots.size() > 1) return mounts;
  try {
    const std::string file = cell.views_file->string();
    const StoredViews views = select_views(cell, parse_views(read_views_text(file), file), file);
    for (std::size_t i = 0; const ViewResult& fit : fit_views(cell, views)) {
      const auto& P = fit.view.linear().P;
      const Vector3d centre = -P.leftCols<3>().inverse() * P.col(3);
      const std::string& name = cell.cameras[i++].name;
      if (centre.allFinite()) add(name, centre, cell.robot().work_box.centre);
    }
  } catch (const Error&) {
    return mounts;  // whoever needs the views says what is wrong with them
  }
  return mounts;
}

json bins_json(const PickOptions& pick, const json& values) {
  json bins = json::array();
  for (const PickBin& bin : pick.bins) {
    const std::string table = "task.bins." + bin.name;
    std::optional<ColorRange> color;
    if (values.contains(table + ".hsv"))
      color = parse_hsv(values[table + ".hsv"].get<std::string>());
    if (values.contains(table + ".color"))
      color = named_color(values[table + ".color"].get<std::string>());
    json places = json::array();
    for (int i = 0; i < bin.tray.places(); ++i) places.push_back(as_list(bin.tray.place(i)));
    bins.push_back({{"name", bin.name},
                    {"kind", values.value(table + ".class", bin.name)},
                    {"places", places},
                    {"swatch", swatch_of(color)}});
  }
  return bins;
}

json layout_json(const Cell& cell) {
  const json values = values_json(cell.settings);
  json layout{{"cameras", mounts_json(cell)},
              {"bins", json::array()},
              {"belt", nullptr},
              {"cup", nullptr},
              {"partSize", 0},
              {"cubeMm", values.value("task.cube_mm", values.value("target.cube_mm", json()))}};
  const PickOptions* pick = pick_options(cell);
  if (pick == nullptr) return layout;
  const BeltLayout& belt = pick->belt;
  layout.update({{"bins", bins_json(*pick, values)},
                 {"cup", as_list(pick->cup)},
                 {"partSize", pick->usual.diameter}});
  layout["belt"] = {{"centre", {belt.centre.x(), belt.centre.y(), pick->surface_z}},
                    {"angle", std::atan2(belt.direction.y(), belt.direction.x())},
                    {"width", belt.width},
                    {"length", pick->table ? json(pick->table->length) : json()}};
  if (const char* key = "calibration.surface.camera_mm"; !cell.rig && values.contains(key)) {
    const Vector3d at = Vector3d(values[key].get<std::array<double, 3>>().data()) * kMm;
    layout["cameras"].push_back({{"name", cell.cameras.front().name},
                                 {"at", {at.x(), at.y(), pick->surface_z + at.z()}},
                                 {"towards", {at.x(), at.y(), pick->surface_z}}});
  }
  return layout;
}

}  // namespace

// The resolved numbers, texts and lists are written alike in TOML and JSON.
json values_json(const Settings& settings) {
  json values = json::object();
  for (const std::string& line : settings.root().resolved()) {
    const std::size_t equals = line.find(" = ");
    const json value = json::parse(line.substr(equals + 3), nullptr, false);
    if (!value.is_discarded()) values[line.substr(0, equals)] = value;
  }
  return values;
}

json scene_json(const Cell& cell) {
  json scene{{"layout", layout_json(cell)}};
  for (const CellRobot& robot : cell.robots) scene["robots"].push_back(build_json(robot));
  return scene;
}

json robot_json(const CellRobot& robot, const RobotOutputs& outputs) {
  const Placement& X_WB = robot.model.X_WB;
  const auto place = [&](const std::optional<Pose>& pose) {
    return pose ? as_list(X_WB.to_cell(robot.config.mechanism->position_of(*pose))) : json();
  };
  json legs = json::array();
  json degrees = json::array();
  if (const auto q = outputs.tool ? robot.config.mechanism->inverse(*outputs.tool) : std::nullopt) {
    for (const LegPoints& leg : leg_points(robot.config.geometry, *q, *outputs.tool)) {
      legs.push_back({{"motor", as_list(X_WB.to_cell(leg.motor))},
                      {"axis", as_list(X_WB.rotation * leg.axis)},
                      {"elbow", as_list(X_WB.to_cell(leg.elbow))},
                      {"wrist", as_list(X_WB.to_cell(leg.wrist))}});
    }
    for (const double angle : *q) degrees.push_back(std::round(angle / kDeg * 10) / 10);
  }
  return {{"guard", name_of(outputs.guard)},
          {"reason", explain(outputs.reason)},
          {"atRest", outputs.at_rest},
          {"legs", legs},
          {"jointsDeg", degrees},
          {"gripping", outputs.command.tool},
          {"tool", place(outputs.tool)},
          {"goal", place(outputs.goal)}};
}

json sightings_json(const std::vector<Sighting>& sightings) {
  constexpr std::array kRoles{"nothing", "target", "tool", "landmark"};
  json list = json::array();
  for (const Sighting& sighting : sightings) {
    json points = json::array();
    for (int i = 0; i < sighting.point_count; ++i) points.push_back(as_list(sighting.points.at(i)));
    list.push_back({{"role", kRoles.at(static_cast<std::size_t>(sighting.role))},
                    {"points", points},
                    {"radius", sighting.radius_px}});
  }
  return list;
}

json swatch_of(const std::optional<ColorRange>& range) {
  if (!range) return {};
  // Most of a range's pixels are in its upper part.
  const Paint paint = Paint::from_hsv(range->middle_hue(),
                                      std::lerp(range->min.saturation, range->max.saturation,
                                                range->min.saturation > 0 ? 0.75 : 0.25),
                                      std::lerp(range->min.value, range->max.value, 0.75));
  return fmt::format("rgb({:.0f},{:.0f},{:.0f})", paint.red, paint.green, paint.blue);
}

}  // namespace parvis
