#include "cell/load/read_cell.hpp"

#include <fmt/core.h>

#include "cell/config/board_config.hpp"
#include "cell/config/network_config.hpp"
#include "cell/config/placement_config.hpp"
#include "cell/config/response_config.hpp"
#include "cell/config/sim_config.hpp"
#include "cell/config/torque_config.hpp"
#include "cell/drives/drive_config.hpp"
#include "cell/drives/gripper_config.hpp"
#include "cell/load/robot_sense.hpp"
#include "cell/load/task_table.hpp"
#include "devices/drives/hardware_drive.hpp"
#include "devices/types/drive_types.hpp"

namespace parvis {
namespace {

// A drive may have drawn the joints' limits in from its end switches.
void adopt_drive(DriveOptions& drive, RobotModel& model) {
  drive.lag = model.lag;
  if (!model.joint_limits) return;
  for (int i = 0; const MotorOptions& motor : drive.motors) {
    model.joint_limits->lower[i] = motor.min;
    model.joint_limits->upper[i++] = motor.max;
  }
}

// Returns the rate that the drive's bus allows.
double read_drive(const Section& drive, CellRobot& robot) {
  robot.drive_type = &read_drive_type(drive);
  const auto read_as = [&](const DriveType& type) {
    return std::make_shared<DriveOptions>(read_drive_options(drive, type, robot.config));
  };
  if (robot.drive_type->source == DriveSource::kDevice) {
    robot.drive = read_as(*robot.drive_type);
  } else if (robot.simulated() && drive.has("board") && drive.flag("board", false)) {
    if (!drive.has("motors")) drive.fail("motors", "is needed with board = true");
    if (!robot.name.empty()) drive.fail("board", "is for a cell of one robot");
    robot.board = read_as(drive_type("link"));
  }
  DriveOptions* device = robot.drive ? robot.drive.get() : robot.board.get();
  if (device == nullptr) allow_drive_keys(drive);
  robot.model.mode =
      device != nullptr ? device->mode : read_drive_mode(drive, DriveMode::kVelocity);
  const bool torques = robot.model.mode == DriveMode::kTorque;
  const double lag_ms = torques ? 10 : device != nullptr ? std::round(device->lag / kMs) : 20;
  read_drive_response(drive, lag_ms, robot.model);
  if (device == nullptr) return torques ? 1000 : 500;
  adopt_drive(*device, robot.model);
  return default_rate_hz(*device);
}

CellRobot read_robot(const Section& table, const std::string& name) {
  CellRobot robot{name, read_robot_config(table)};
  const RobotConfig& config = robot.config;
  check_robot_sense(table, config);
  if (config.work_box.size.isZero()) {
    table.fail("work_size_mm", "is needed, since no box fits well within this robot's reach");
  }
  robot.model = {config.mechanism, config.joint_limits, config.joint_speed,
                 config.joint_acceleration, config.work_box};
  robot.model.joint_jerk = config.joint_jerk;
  return robot;
}

std::vector<std::string> robot_names(const Section& root) {
  if (!root.has("robots")) {
    if (root.has("drives")) root.fail("drives", "goes with [robots.NAME]; [robot] has [drive]");
    return {""};
  }
  if (root.has("robot")) root.fail("robot", "give either [robot] or [robots.NAME], not both");
  if (root.has("drive")) root.fail("drive", "each of [robots.NAME] has its own [drives.NAME]");
  const Section robots = root.section("robots");
  std::vector<std::string> names = robots.section_names();
  if (names.size() < 2 || names.size() > kMaxRobots) {
    robots.fail("", fmt::format("needs 2 to {} tables [robots.NAME], found {}; one is [robot]",
                                kMaxRobots, names.size()));
  }
  for (const std::string& name : names) check_column_name(robots, name);
  return names;
}

void read_robots(const Section& root, Cell& cell) {
  double rate_hz = HUGE_VAL;
  for (const std::string& name : robot_names(root)) {
    const Section table = table_of(root, "robot", name);
    CellRobot& robot = cell.robots.emplace_back(read_robot(table, name));
    if (!name.empty()) {
      read_placement(table, robot.config.geometry, robot.model);
      // The key gives gravity in the cell's frame.
      Eigen::Vector3d& gravity = robot.config.masses.gravity;
      gravity = robot.model.X_WB.rotation.transpose() * gravity;
    }
    const Section drive = table_of(root, "drive", name);
    rate_hz = std::min(rate_hz, read_drive(drive, robot));
    if (robot.simulated() != cell.simulated_drive()) {
      drive.fail("type", "simulated and real drives cannot share a cell");
    }
    for (const CellRobot& other : std::span(cell.robots).first(cell.robots.size() - 1)) {
      if (robot.drive && other.drive && robot.drive->port == other.drive->port) {
        drive.fail("port", fmt::format("drive {} has it too; each needs its own", other.name));
      }
    }
  }
  const double period = 1 / root.section("control").number("rate_hz", {5, 5000}, rate_hz);
  for (CellRobot& robot : cell.robots) {
    robot.model.period = period;
    for (const auto& device : {robot.drive, robot.board}) {
      if (device) device->period = from_seconds(period);
    }
    read_torque_options(root, table_of(root, "drive", robot.name), robot.config, robot.model);
  }
}

void read_gripper(const Section& root, Cell& cell) {
  if (!root.has("gripper")) return;
  const Section gripper = root.section("gripper");
  if (cell.robots.size() > 1) gripper.fail("", "is for a cell of one robot");
  if (cell.simulated_drive()) return allow_gripper_keys(gripper);
  cell.robots.front().gripper = std::make_shared<GripperOptions>(
      read_gripper_options(gripper, cell.drive(), cell.model().period));
}

void read_calibration(const Section& calibration, Cell& cell) {
  if (calibration.has("views")) cell.views_file = calibration.kept_file("views");

  // Loredo's 6 × 6 × 10 points, whatever the size of the box; where they take real time, 4 × 4 × 5.
  const Eigen::Vector3d& size = cell.robot().work_box.size;
  const bool few = !cell.simulated_drive() && size.z() > 0;
  const Eigen::Vector3d usual =
      size.cwiseQuotient(few ? Eigen::Vector3d(3, 3, 4) : Eigen::Vector3d(5, 5, 9));
  cell.view_grid.grid = read_vector_mm(calibration, "grid_mm", usual);
  for (int i = 0; i < 3; ++i) {
    const double spacing = cell.view_grid.grid[i];
    if (spacing < 0 || (spacing > 0 && cell.robot().work_box.size[i] / spacing > 40.001)) {
      calibration.fail("grid_mm",
                       "each spacing must be 0, or at least 1/40 of the work box's side");
    }
  }
  const bool affine =
      calibration.choice("model", {"projective", "affine"}, "projective") == "affine";
  cell.view_grid.model = affine ? ViewModel::kAffine : ViewModel::kProjective;
  cell.view_grid.settle =
      calibration.number("settle_ms", {0, 5000}, cell.simulated_drive() ? 20 : 250) * kMs;
}

SimMarker sim_marker(const TargetSpec& spec, double diameter, const Eigen::Vector3d& offset) {
  return {Paint::from_hsv(spec.color ? spec.color->middle_hue() : 0), diameter, offset};
}

void read_sim(const Section& sim, Cell& cell) {
  cell.seed = sim.integer("seed", {0, 2e9}, 1);
  const FollowOptions& follow = cell.control.follow;
  SimContext context{cell.robot(),
                     {},
                     sim_marker(cell.tool, 0, follow.marker),
                     sim_marker(cell.target, 2 * follow.estimator.depth.radius,
                                follow.marker - follow.estimator.offset)};
  for (const CameraConfig& camera : cell.cameras) {
    if (camera.simulated()) context.cameras.push_back(camera.name);
  }
  context.boards = read_boards(cell.settings.root());
  if (const auto landmarks = read_landmarks(cell.settings.root())) {
    context.landmarks = landmarks->places;
    context.origin_mark = landmarks->origin;
  }
  context.mode = cell.model().mode;
  context.seed = cell.seed;
  for (const CellRobot& robot : cell.robots) {
    context.robots.push_back({robot.config, robot.model.X_WB, robot.model.mode});
  }
  context.stage = [&](Rig& rig) { cell.task->stage(sim, cell, rig); };
  cell.rig = read_sim_config(sim, context);
}

// Checks [network] and [ros], and that this build can do what a run of the cell would ask of it.
void check_network(const Cell& cell, CellUse use) {
  const Section& root = cell.settings.root();
  const bool ros = read_ros(root).has_value();
  const auto remote = std::ranges::find_if(cell.cameras, &CameraConfig::remote);
  if (ros || remote != cell.cameras.end() || root.has("network")) std::ignore = read_network(root);

  const std::string missing = missing_network_support();
  if (missing.empty() || use == CellUse::kReplay) return;
  if (ros) root.fail("ros", missing);
  if (remote != cell.cameras.end()) {
    root.section("cameras").section(remote->name).fail("remote", missing);
  }
}

}  // namespace

Cell read_cell(const Settings& settings, CellUse use) {
  const Section& root = settings.root();
  root.allow({"robot", "drive", "gripper", "robots", "drives", "cameras", "target", "tool", "task",
              "control", "guard", "calibration", "sim", "boards", "landmarks", "network", "ros"});
  root.reject_unknown();  // a misspelt table first, or its keys would be reported as missing

  Cell cell{settings};
  read_robots(root, cell);
  read_gripper(root, cell);
  cell.cameras =
      read_cameras_config(root.section("cameras"), cell.simulated_drive(), read_landmarks(root));
  cell.target = read_target_spec(root.section("target"), "red");
  cell.tool = read_target_spec(root.section("tool"), "blue");
  cell.control = read_control_config(root, cell.model(), cell.cameras, cell.simulated_drive());
  read_calibration(root.section("calibration"), cell);
  (void)read_boards(root);
  cell.task = read_task(root, cell);
  check_network(cell, use);
  if (use == CellUse::kRun && cell.simulated_drive()) read_sim(root.section("sim"), cell);
  root.reject_unknown();
  return cell;
}

}  // namespace parvis
