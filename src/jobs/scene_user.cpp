#include "jobs/scene_user.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cell/setups/pick_rehearsal.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

nlohmann::ordered_json list_in(const RobotVector& values, double unit) {
  nlohmann::ordered_json list = nlohmann::ordered_json::array();
  for (const double value : values) list.push_back(std::round(value / unit * 1e3) / 1e3);
  return list;
}

// In the middle of the camera's view, in place of the last one.
bool lay_sample_of(std::string_view name, const Cell& cell, Conveyor& conveyor) {
  const ConveyorSpec& spec = conveyor.spec();
  const auto kind = std::ranges::find(spec.kinds, name, &ConveyorSpec::Kind::name);
  if (kind == spec.kinds.end() || cell.rig->cameras.empty()) return false;
  const double along = spec.layout.to_belt(cell.rig->cameras.front().look_at.head<2>()).x();
  conveyor.clear();
  conveyor.lay_sample(static_cast<int>(kind - spec.kinds.begin()), spec.layout.to_base({along, 0}),
                      30 * kDeg);
  return true;
}

}  // namespace

void obey_user(Simulator& simulator, const Cell& cell, std::string_view order) {
  Conveyor* conveyor = conveyor_of(simulator.actor());
  if (conveyor == nullptr) throw InputError("only a pick cell has a belt or table to act on");
  order = trim(order);
  const std::vector<std::string_view> words = split(order, ' ');
  if (order == "marks") return conveyor->lay_marks();
  if (order == "parts") return simulator.start_motion(simulator.now());
  if (order == "clear") return conveyor->clear();
  if (order == "belt on" || order == "belt off") return conveyor->set_running(order == "belt on");
  if (words.size() == 2 && words[0] == "sample" && lay_sample_of(words[1], cell, *conveyor)) return;
  if (words.size() == 3 && words[0] == "mark") {
    const auto x = parse_number(words[1]);
    const auto y = parse_number(words[2]);
    if (x && y) return conveyor->lay_mark({*x * kMm, *y * kMm});
  }
  throw InputError(fmt::format(
      "cannot do '{:.80}'; use marks, mark X Y, sample BIN, parts, clear, belt on or belt off",
      order));
}

nlohmann::ordered_json scene_of(Simulator& simulator, const Cell& cell) {
  using Json = nlohmann::ordered_json;
  Json scene{{"t_s", to_seconds(simulator.now())}};
  if (const auto q =
          make_mechanism(simulator.true_geometry())->inverse(simulator.truth().tool_pose)) {
    scene["q_deg"] = list_in(*q, kDeg);
  }
  const Conveyor* conveyor = conveyor_of(simulator.actor());
  if (conveyor == nullptr || cell.rig->cameras.empty()) return scene;
  const SimCameraSpec& camera = cell.rig->cameras.front();
  const Window region = drawn_region(simulator, camera);
  scene.update({{"belt_running", conveyor->running()},
                {"cup_mm", list_in(conveyor->tip(), kMm)},
                {"region", {region.left, region.top, region.width(), region.height()}},
                {"marks_mm", Json::array()},
                {"parts", Json::array()}});
  for (const Eigen::Vector3d& mark : conveyor->marks())
    scene["marks_mm"].push_back(list_in(mark, kMm));
  for (const ConveyorSpec::Kind& kind : conveyor->spec().kinds) {
    if (kind.tray) scene["bins_mm"][kind.name] = list_in(kind.tray->first, kMm);
  }
  for (const Conveyor::Part& part : conveyor->parts()) {
    scene["parts"].push_back({{"class", conveyor->spec().kinds[part.kind].name},
                              {"position_mm", list_in(part.top, kMm)},
                              {"pixel", list_in(simulator.true_pixel(camera.name, part.top), 1)}});
  }
  return scene;
}

}  // namespace parvis
