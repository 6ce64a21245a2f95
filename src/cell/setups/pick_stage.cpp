#include "cell/setups/pick_stage.hpp"

#include "cell/config/sim_camera_config.hpp"
#include "sim/conveyor.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

Paint read_paint(const Section& table, const std::string& key, const Paint& usual) {
  if (!table.has(key)) return usual;
  const std::vector<double> hsv = table.numbers(key, 3, {0, 255});
  return Paint::from_hsv(hsv[0], hsv[1], hsv[2]);
}

void read_flow(const Section& sim, ConveyorSpec& spec) {
  spec.speed = sim.number("speed_mm_s", {1, 1e4}, 200) * kMm;
  if (sim.has("step_s") || sim.has("step_speed_mm_s")) {
    spec.step_time = sim.number("step_s", {0, 1e6});
    spec.step_speed = sim.number("step_speed_mm_s", {1, 1e4}) * kMm;
  }
  const auto gaps = sim.has("arrival_s") ? sim.each("arrival_s", 2, {0.02, 1000})
                                         : sim.numbers("arrival_s", 2, {0.02, 1000}, {0.5, 1.2});
  if (gaps[0] > gaps[1]) sim.fail("arrival_s", "needs one time, or [min, max]");
  spec.min_gap = gaps[0];
  spec.max_gap = gaps[1];
  spec.remove_every = sim.integer("remove_every", {0, 1e6}, 0);
}

void read_suction(const Section& sim, ConveyorSpec::Suction& cup) {
  cup.time = sim.number("suction_ms", {0, 2000}, cup.time / kMs) * kMs;
  cup.max_distance = sim.number("grip_mm", {0.1, 100}, cup.max_distance / kMm) * kMm;
  cup.max_speed = sim.number("grip_speed_mm_s", {1, 1e4}, cup.max_speed / kMm) * kMm;
  if (sim.has("grip_gap_mm")) cup.max_gap = sim.number("grip_gap_mm", {0, 100}) * kMm;
  if (sim.has("drop_m_s2")) cup.max_acceleration = sim.number("drop_m_s2", {0.1, 1e4});
  cup.leak_chance = sim.number("leak_percent", {0, 100}, 0) / 100;
}

// Each kind is larger or taller than the usual one by as much as the cell says.
void read_kinds(const Section& sim, const PickOptions& stated, const BinContents& contents,
                double height, ConveyorSpec& spec) {
  const bool packets = sim.has("packet_mm");
  const Eigen::Vector2d size =
      packets ? Eigen::Vector2d(sim.numbers("packet_mm", 2, {1, 1000}).data())
              : Eigen::Vector2d::Constant(
                    sim.number("target_diameter_mm", {1, 1000}, stated.usual.diameter / kMm));
  const auto kind_like = [&](const PickBin& bin, const Paint& paint) {
    const Eigen::Vector2d own = size * kMm * bin.diameter / stated.usual.diameter;
    const double tall = std::max(height + bin.height - stated.usual.height, 0.1 * kMm);
    return ConveyorSpec::Kind{paint, {}, bin.name, {own.x(), own.y(), tall}, packets, bin.symmetry};
  };
  for (std::size_t i = 0; const PickBin& bin : stated.bins) {
    const Paint sought = Paint::from_hsv(contents.colors[i++].middle_hue());
    ConveyorSpec::Kind& kind = spec.kinds.emplace_back(
        kind_like(bin, read_paint(sim.section("part_hsv"), bin.name, sought)));
    kind.tray = bin.tray;
    if (sim.section("bin_mm").has(bin.name))
      kind.tray->first = read_point(sim.section("bin_mm"), bin.name, {0, 0, 0});
  }
  if (sim.has("stranger_hsv")) {
    spec.kinds.push_back(kind_like(stated.usual, read_paint(sim, "stranger_hsv", {})));
    spec.kinds.back().name = "unknown";
  }
}

// From in front and a little above, with the whole robot in the picture.
SimCameraSpec overview_of(const ConveyorSpec& spec) {
  const double size = std::abs(spec.z);
  const Vector3d middle = spec.point(0.4 * spec.from + 0.6 * spec.to, 0, 0.42 * size);
  const Vector3d away = spec.point(0.9 * size, -2.5 * size, 0.9 * size) - spec.point(0, 0);
  return {.name = "overview",
          .position = middle + away,
          .look_at = middle,
          .sway = {},
          .width = 960,
          .height = 640,
          .focal = 1050,
          .period = 1.0 / 30,
          .exposure = 2 * kMs};
}

}  // namespace

void stage_pick(const Section& sim, const Cell& cell, const PickOptions& stated,
                const BinContents& contents, Rig& rig) {
  const Rng draws = Rng(cell.seed).fork(2000);
  ConveyorSpec spec{stated.belt};
  const double usual_mm = stated.usual.height > 0 ? stated.usual.height / kMm : 4;
  const double height = sim.number("part_height_mm", {0.1, 200}, usual_mm) * kMm;
  const double under_tops =
      std::round((stated.surface_z + stated.usual.height - height) / kMm * 1e3) / 1e3;
  spec.z = (sim.number("belt_z_mm", {-1e4, 1e4}, under_tops) +
            read_drawn(sim, "belt_z_error_mm", {-100, 100}, {0, 0}, draws)) *
           kMm;
  spec.parts =
      sim.integer("attempts", {1, stated.table ? 48 : 1e6}, stated.table ? 12 : spec.parts);
  spec.paint = read_paint(sim, "belt_hsv", spec.paint);
  spec.cup = read_point(sim, "cup_mm", stated.cup);
  const double size = std::abs(spec.z);
  if (stated.table) {
    spec.speed = 0;
    spec.to = stated.table->length / 2;
    spec.from = -spec.to;
    rig.scene.viewpoint = {spec.point(-0.55 * size, 0, 0.85 * size), spec.point(0, 0)};
  } else {
    const double middle = spec.layout.to_belt((rig.box.centre + stated.cup).head<2>()).x();
    const double half = rig.box.size.head<2>().dot(spec.layout.direction.cwiseAbs()) / 2;
    spec.from =
        middle - half - sim.number("upstream_mm", {10, 1e4}, std::round(1.25 * size / kMm)) * kMm;
    spec.to = middle + half + 50 * kMm;
    // It takes in the first of the reach, where it can see a mark on the tool.
    const double along = middle - half - 0.48 * size;
    rig.scene.viewpoint = {spec.point(along, 0, 1.25 * size), spec.point(along, 0)};
    const double turn = read_drawn(sim, "belt_turn_deg", {-45, 45}, {0, 0}, draws) * kDeg;
    spec.layout.direction = Eigen::Rotation2Dd(turn) * spec.layout.direction;
    read_flow(sim, spec);
  }
  read_suction(sim, spec.suction);
  read_kinds(sim, stated, contents, height, spec);
  if (stated.has_mark) {
    const Paint sought = Paint::from_hsv(cell.tool.color.value_or(ColorRange()).middle_hue());
    spec.mark = {read_paint(sim, "tool_hsv", sought),
                 sim.number("tool_diameter_mm", {0.1, 1000}, 14) * kMm,
                 read_point(sim, "tool_offset_mm", stated.mark)};
  } else {
    const Vector3d beside =
        spec.point(stated.table ? 0 : 0.6 * spec.from,
                   spec.layout.width / 2 + 45 * kMm * spec.scale(), 5 * kMm * spec.scale());
    spec.led = read_point(sim, "led_mm", beside);
  }
  rig.overview = overview_of(spec);
  add_conveyor(rig, spec);
}

}  // namespace parvis
