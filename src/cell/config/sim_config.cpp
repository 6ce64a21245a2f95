#include "cell/config/sim_config.hpp"

#include <algorithm>
#include <cmath>

#include "cell/config/sim_camera_config.hpp"
#include "cell/config/sim_motor_config.hpp"
#include "core/text.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/units.hpp"
#include "robot/mechanism_type.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr Range kDiameter{0, 1000};
constexpr Range kSimPositionMm{-1e5, 1e5};

// The position of the chosen word, which is that of its value in an enumeration.
template <typename Kind>
Kind read_kind(const Section& sim, const char* key, const std::vector<std::string>& names,
               Kind fallback) {
  const std::string name = sim.choice(key, names, names[static_cast<int>(fallback)]);
  return static_cast<Kind>(std::ranges::find(names, name) - names.begin());
}

// Apart from the streams that the simulator forks from the same seed.
Rng key_draws(const SimContext& context) { return Rng(context.seed).fork(1000); }

// MuJoCo cannot move a body without mass.
MassModel read_true_masses(const Section& table, MassModel masses) {
  const auto read = [&](const char* key, double min, double& value) {
    value = table.number(key, {min, 1e4}, std::max(value, min));
  };
  read("crank_kg", 1e-3, masses.crank);
  read("rod_kg", 1e-3, masses.rod);
  read("platform_kg", 1e-3, masses.platform);
  read("payload_kg", 0, masses.payload);
  read("rotor_inertia_kg_m2", 0, masses.rotor_inertia);
  read("viscous_friction_nm_s_rad", 0, masses.viscous_friction);
  read("dry_friction_nm", 0, masses.dry_friction);
  return masses;
}

SimRobot read_sim_robot(const Section& sim, const SimContext& context) {
  const RobotConfig& config = context.robot;
  const DriveMode mode = context.mode.value_or(is_planar(config.geometry) ? DriveMode::kPosition
                                                                          : DriveMode::kVelocity);
  const double torque = config.joint_torque.maxCoeff();
  SimRobot robot{
      config.geometry, config.joint_limits,
      read_sim_motor(sim.section("drive"), config.joint_speed.head<kMaxLegs>().maxCoeff(), torque,
                     mode, key_draws(context)),
      read_true_masses(sim.section("masses"), config.masses)};
  robot.frame = read_sim_frame(sim.section("frame"), mode);
  if (config.has_wrist()) {
    robot.wrist = read_sim_motor(sim.section("wrist"), config.joint_speed[kMaxLegs], torque, mode,
                                 key_draws(context));
  }
  if (sim.has("robot")) {
    const Section built = sim.section("robot");
    robot.nominal = legs_of(read_robot_config(built).geometry);
    if (const auto with_wrist = type_of(robot.nominal).with_wrist;
        config.has_wrist() && with_wrist != nullptr) {
      robot.nominal = with_wrist(robot.nominal);
    }
    if (robot.nominal.index() != config.geometry.index()) {
      built.fail("type", "must be the same as in [robot]");
    }
  }
  const Section errors = sim.section("errors");
  robot.length_error = errors.number("length_mm", {0, 20}, 0.7) * kMm;
  robot.azimuth_error = errors.number("azimuth_deg", {0, 5}, 0.2) * kDeg;
  robot.zero_error = errors.number("joint_zero_deg", {0, 5}, 0.4) * kDeg;
  return robot;
}

void misplace(const Section& errors, Rng rng, Placement& X_WB) {
  const double shift = errors.number("placement_mm", {0, 20}, 0) * kMm;
  const double turn = errors.number("placement_deg", {0, 5}, 0) * kDeg;
  for (int axis = 0; axis < 3; ++axis) {
    X_WB.position[axis] += rng.normal(shift);
    X_WB.rotation = rotation_by(rng.normal(turn) * Vector3d::Unit(axis)) * X_WB.rotation;
  }
}

SimMarker read_marker(const Section& sim, const std::string& role, SimMarker marker,
                      double default_mm, const Rng& rng) {
  const double known_mm = marker.diameter > 0 ? marker.diameter / kMm : default_mm;
  marker.diameter = sim.number(role + "_diameter_mm", {0.1, 1000}, known_mm) * kMm;
  if (const std::string key = role + "_hsv"; sim.has(key)) {
    const std::vector<double> hsv = sim.numbers(key, 3, {0, 255});
    const double error = read_drawn(sim, role + "_hue_error", {-90, 90}, {0, 0}, rng);
    marker.paint = Paint::from_hsv(hsv[0] + error + (error < 0 ? 180 : 0), hsv[1], hsv[2]);
  }
  marker.paint.gloss = static_cast<float>(sim.number("highlight", {0, 1}, 0));
  return marker;
}

void read_balls(const Section& sim, const Rng& rng, SimScene& scene) {
  scene.speck_diameter = sim.number("speck_mm", kDiameter, 6) * kMm;
  scene.pair_spacing = sim.number("pair_mm", kDiameter, 0) * kMm;
  const SimMarker usual{
      Paint::from_hsv(60), scene.tool.diameter,
      scene.tool.offset + Vector3d(1.5 * scene.tool.diameter + scene.pair_spacing / 2, 0, 0)};
  scene.pair = read_marker(sim, "pair", usual, 0, rng);
}

// A grid of 5 × 4 places: the first has the origin's mark and the others a landmark each.
void read_disc(const Section& sim, const SimContext& context, SimScene& scene) {
  const Vector2d first = context.robot.work_box.centre.head<2>() - Vector2d(220, 165) * kMm;
  scene.landmarks = context.landmarks;
  for (int i = 1; context.landmarks.empty() && i < 20; ++i) {
    const auto [row, column] = std::div(i, 5);
    scene.landmarks.emplace_back(first + 110 * kMm * Vector2d(column, row));
  }
  scene.origin_mark = context.origin_mark.value_or(first);
  scene.landmark_diameter = sim.number("landmark_mm", {0.1, 1000}, 16) * kMm;
  scene.covered_time = sim.number("covered_s", {0, 100}, 0.7);
}

// Returns the height of the goal over a ball on the table.
double read_table(const Section& sim, Rig& rig) {
  SimScene& scene = rig.scene;
  rig.robots.front().platform_bore = sim.number("ring_radius_mm", kDiameter, 46) * kMm;
  scene.second_diameter = sim.number("small_ball_mm", kDiameter, 26) * kMm;
  if (sim.has("remove_target_s")) scene.removal_time = sim.number("remove_target_s", {0, 1e6});
  const double usual = std::round(rig.box.centre.z() / kMm) - 140;
  return sim.number("table_z_mm", kSimPositionMm, usual) * kMm + scene.target.diameter / 2 -
         scene.target.offset.z();
}

// A Delta's hang between two arms and face -x, a little turned so that no view of them is square
// on. A planar robot's face up.
SimBoard read_board(const Section& table, const BoardConfig& config, bool planar) {
  const MarkerGrid& grid = config.grid;
  const double half = (grid.rows * (grid.marker + grid.gap) + grid.gap) / 2;
  Vector3d position =
      config.on_platform ? Vector3d(-0.04, 0, -0.015 - half) : Vector3d(-0.1, 0, -half);
  std::vector<double> facing{-1, config.on_platform ? -0.5 : 0.25, 0};
  if (planar) {
    position = config.on_platform ? Vector3d(0, 0, 0.05) : Vector3d(0.24, 0.15, 0);
    facing = {0, 0, 1};
  }
  SimBoard board{grid,
                 {},
                 config.on_platform,
                 read_point(table, "position_mm", position),
                 Vector3d(table.numbers("facing", 3, kSimPositionMm, facing).data()).normalized(),
                 table.number("position_error_mm", {0, 50}, 1) * kMm,
                 table.number("angle_error_deg", {0, 20}, 0.5) * kDeg};
  if (board.facing.isZero()) table.fail("facing", "needs a direction, such as [-1, 0, 0]");
  for (int i = 0; i < grid.columns * grid.rows; ++i) {
    board.markers.push_back(config.dictionary.cells(grid.first_id + i));
  }
  return board;
}

// Returns where the goal may move.
WorkBox read_scene(const Section& sim, const SimContext& context, Rig& rig) {
  SimScene& scene = rig.scene;
  const bool planar = is_planar(context.robot.geometry);
  const SceneKind usual = planar ? SceneKind::kDisc : SceneKind::kBalls;
  scene.kind = read_kind(sim, "scene", {"balls", "disc", "table", "boards"},
                         context.boards.empty() ? usual : SceneKind::kBoards);
  for (const BoardConfig& board : context.boards) {
    scene.boards.push_back(read_board(sim.section("boards").section(board.name), board, planar));
  }
  if (scene.kind == SceneKind::kBoards) return rig.box;
  if (planar != (scene.kind == SceneKind::kDisc)) {
    sim.fail("scene", planar ? "a planar robot needs disc or boards" : "disc needs a planar robot");
  }

  const bool balls = scene.kind == SceneKind::kBalls;
  scene.tool = read_marker(sim, "tool", context.tool, balls ? 20 : 12, key_draws(context));
  scene.tool.offset = read_point(sim, "tool_offset_mm", scene.tool.offset);
  scene.target = read_marker(sim, "target", context.target, balls ? 20 : 40, key_draws(context));

  WorkBox region = rig.box;
  if (balls) read_balls(sim, key_draws(context), scene);
  if (scene.kind == SceneKind::kDisc) read_disc(sim, context, scene);
  if (scene.kind == SceneKind::kTable) {
    region.centre.z() = read_table(sim, rig);
    region.size.z() = 0;
  }
  return region;
}

SimMotion read_motion(const Section& sim, const WorkBox& region) {
  SimMotion motion;
  motion.region = region;
  if (sim.has("motion") && sim.text("motion").find_first_of("./") != std::string::npos) {
    motion.kind = MotionKind::kTrack;
    motion.track = read_track(sim.kept_file("motion"));
    if (motion.track.duration() > 1e6) sim.fail("motion", "the track lasts over 1000000 s");
  } else {
    motion.kind =
        read_kind(sim, "motion",
                  {"static", "belt", "circle", "square", "eight", "lemniscate", "zigzag", "spiral"},
                  MotionKind::kCircle);
  }
  motion.speed = sim.number("speed_mm_s", {0.1, 1e4}, 70) * kMm;
  sim.allow({"belt_mm", "size_mm"});
  const char* size = motion.kind == MotionKind::kBelt ? "belt_mm" : "size_mm";
  if (sim.has(size)) motion.size = sim.number(size, {1, 1e4}) * kMm;
  motion.ramp = sim.number("ramp_s", {0, 100}, 0);
  // Enough laps of half a metre to last five seconds.
  motion.laps =
      sim.integer("laps", {1, 1e4}, static_cast<int>(std::ceil(motion.speed * 10 - 1e-9)));
  motion.max_tilt = sim.number("tilt_deg", {0, 90}, 20) * kDeg;
  return motion;
}

void read_disturbances(const Section& sim, Rng rng, Rig& rig, SimMotion& motion) {
  const std::vector<std::string> names{"slip", "dim", "bump", "distractor", "hand"};
  const std::vector<std::string> wanted = sim.texts("disturbances");
  for (const std::string& name : wanted) {
    if (std::ranges::count(names, name) > 0) continue;
    sim.fail("disturbances", "there is no '" + name + "'; " + suggest(name, names));
  }
  const auto when = [&](const std::string& name, double percent) -> std::optional<double> {
    sim.allow({name + "_at_percent"});
    if (std::ranges::count(wanted, name) == 0) return std::nullopt;
    return sim.number(name + "_at_percent", {0, 100}, percent) / 100;
  };
  SimDisturbances& spec = rig.disturbances;
  spec = {when("dim", 30), when("distractor", 65), when("hand", 85), when("bump", 55),
          when("slip", 40)};
  sim.allow({"dim_to_percent", "distractor_mm", "bump_deg"});
  if (spec.dim) spec.dim_light = sim.number("dim_to_percent", {0, 100}, 50) / 100;
  if (spec.distractor) spec.distractor_diameter = sim.number("distractor_mm", {0.1, 100}, 28) * kMm;
  if (spec.bump && !rig.cameras.empty()) {
    rig.cameras[rng.bits() % rig.cameras.size()].bump = sim.number("bump_deg", {0, 10}, 1) * kDeg;
  }
  motion.rest = sim.number("static_s", {0, 1e6}, wanted.empty() ? 0 : 6);
}

}  // namespace

Rig read_sim_config(const Section& sim, const SimContext& context) {
  Rig rig;
  rig.box = context.robot.work_box;
  if (rig.box.size.head<2>().minCoeff() <= 0) {
    sim.fail("", "needs a work box; give robot.work_center_mm and robot.work_size_mm");
  }
  rig.measure_latency = sim.flag("latency", false);
  rig.robots.push_back(read_sim_robot(sim, context));
  for (std::size_t i = 1; i < context.robots.size(); ++i) {
    SimContext own = context;
    own.robot = context.robots[i].config;
    own.mode = context.robots[i].mode;
    rig.robots.push_back(read_sim_robot(sim, own));
  }
  for (std::size_t i = 0; i < context.robots.size(); ++i) {
    rig.robots[i].X_WB = context.robots[i].X_WB;
    if (i > 0)
      misplace(sim.section("errors"), key_draws(context).fork(100 + i), rig.robots[i].X_WB);
    if (i > 0) rig.robots[i].start = context.robots[i].config.work_box.centre;
  }
  if (sim.has("start_mm")) rig.robots.front().start = read_point(sim, "start_mm", rig.box.centre);
  if (context.stage) context.stage(rig);
  if (rig.actor) {
    rig.scene.kind = SceneKind::kActor;
    rig.cameras = read_sim_cameras(sim, context.cameras, rig, key_draws(context));
    return rig;
  }
  const WorkBox region = read_scene(sim, context, rig);
  SimMotion motion = read_motion(sim, region);
  rig.cameras = read_sim_cameras(sim, context.cameras, rig, key_draws(context));
  read_disturbances(sim, key_draws(context), rig, motion);
  if (!rig.cameras.empty() && rig.scene.kind != SceneKind::kBoards) rig.motion = std::move(motion);
  return rig;
}

}  // namespace parvis
