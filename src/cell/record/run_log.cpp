#include "cell/record/run_log.hpp"

#include <fmt/core.h>

#include "cell/model/task_setup.hpp"

namespace parvis {
namespace {

using Names = std::vector<std::string>;

constexpr int kExact = -1;
constexpr auto kFlushPeriod = std::chrono::milliseconds(100);
constexpr std::array kRoles{"nothing", "target", "tool", "landmark"};

enum SightingColumn {
  kTick,
  kTime,
  kCamera,
  kRole,
  kId,
  kRadiusPx,
  kSigma,
  kFirstPoint,
  kClass = kFirstPoint + 8,
  kScore,
  kLengthPx,
  kWidthPx,
  kAngleDeg,
  kWhole
};

Names sighting_headings() {
  return {"tick",  "t_s",      "camera", "role",      "id",       "radius_px", "sigma_px",
          "u_px",  "v_px",     "u2_px",  "v2_px",     "u3_px",    "v3_px",     "u4_px",
          "v4_px", "class_id", "score",  "length_px", "width_px", "angle_deg", "whole"};
}

bool logs_tool(const Cell& cell) { return cell.task->type.uses_tool || cell.scripted; }

// Adds one robot's columns to a list.
struct RobotHeadings {
  const CellRobot& robot;
  Names& names;

  void add(std::string_view name) const {
    names.push_back(fmt::format("{}{}{}", robot.name, robot.name.empty() ? "" : "_", name));
  }
  void add_per_joint(std::string_view before, std::string_view after) const {
    for (int i = 1; i <= robot.config.mechanism->joint_count(); ++i) {
      add(fmt::format("{}{}{}", before, i, after));
    }
  }
  void add_pose(std::string_view prefix) const {
    for (const Axis axis : robot.config.mechanism->axes()) {
      add(fmt::format("{}_{}", prefix, info_of(axis).column));
    }
  }
  void add_command(const Cell& cell) const {
    add_per_joint("command_q", "_deg");
    add_per_joint("command_speed", "_deg_s");
    if (robot.model.mode == DriveMode::kTorque) add_per_joint("command_torque", "_nm");
    if (logs_tool(cell)) add("command_tool");
  }
};

// The columns that a replay reads, in the order in which it reads them.
enum LogColumn { kLogTime, kStop, kClear, kFinish, kFirstRobot };

Names replay_headings(const Cell& cell) {
  Names names{"t_s", "stop", "clear", "finish"};
  for (const CellRobot& robot : cell.robots) {
    const RobotHeadings own{robot, names};
    own.add("q_time_s");
    own.add("drive_fault");
    own.add_per_joint("q", "_deg");
    own.add_command(cell);
  }
  return names;
}

// In the order of RunLogWriter::write.
Names log_headings(const Cell& cell) {
  Names names{"t_s"};
  for (const CellRobot& robot : cell.robots) {
    const RobotHeadings own{robot, names};
    own.add_per_joint("q", "_deg");
    own.add_pose("tool");
    own.add_pose("goal");
    own.add_command(cell);
    own.add_per_joint("torque", "_nm");
    for (const char* name : {"guard", "reason", "error_mm", "q_time_s", "drive_fault"})
      own.add(name);
    if (!cell.task->type.plans) continue;
    own.add_per_joint("goal_q", "_deg");
    own.add_per_joint("plan_torque", "_nm");
  }
  names.insert(names.end(), {"stop", "clear", "finish"});
  if (cell.task->type.looks) {
    names.insert(names.end(), {"target", "target_sigma_mm"});
    for (const CameraConfig& camera : cell.cameras) names.push_back(camera.name + "_error_px");
  }
  if (cell.simulated_drive()) {
    for (const CellRobot& robot : cell.robots) RobotHeadings{robot, names}.add_pose("true_tool");
    RobotHeadings{cell.robots.front(), names}.add_pose("true_goal");
    names.emplace_back("true_covered");
  }
  return names;
}

// The number of degrees that gives back exactly `radians`, if there is one.
double exact_degrees(double radians) {
  const double nearest = radians / kDeg;
  for (const double candidate :
       {nearest, std::nextafter(nearest, 1e300), std::nextafter(nearest, -1e300)}) {
    if (candidate * kDeg == radians) return candidate;
  }
  return nearest;
}

std::vector<Column> columns_of(const Names& names, std::size_t first_that_may_be_blank) {
  std::vector<Column> columns;
  for (const std::string& name : names) {
    const bool text = name == "camera" || name == "role";
    columns.push_back({name, text ? Quantity::kText : Quantity::kNumber, false,
                       columns.size() >= first_that_may_be_blank});
  }
  return columns;
}

// The first release wrote no class, score, size or angle.
std::vector<Column> sighting_columns() {
  std::vector<Column> columns = columns_of(sighting_headings(), kRadiusPx);
  for (Column& column : std::span(columns).subspan(kClass)) column.optional = true;
  return columns;
}

}  // namespace

void make_loggable(Inputs& inputs) noexcept {
  for (Sighting& sighting : inputs.sightings) sighting.angle = sighting.angle / kDeg * kDeg;
  for (JointState& state : inputs.joints) {
    for (double& q : state.position) q = q / kDeg * kDeg;
  }
}

RunLogWriter::RunLogWriter(const Cell& cell, const std::filesystem::path& folder)
    : cell_(cell),
      sightings_(folder / "sightings.csv", sighting_headings(), Overwrite::kAllow,
                 CsvWriter::Appear::kAsItGoes),
      signals_(folder),
      log_(folder / "log.csv", log_headings(cell), Overwrite::kAllow,
           CsvWriter::Appear::kAsItGoes) {}

void RunLogWriter::add(const CellRobot& robot, const Joints& values, double unit, int decimals) {
  for (int i = 0; i < robot.config.mechanism->joint_count(); ++i) {
    const double value = i < values.size() ? values[i] / unit : std::nan("");
    decimals == kExact ? log_.add(value) : log_.add(value, decimals);
  }
}

void RunLogWriter::add(const CellRobot& robot, const std::optional<Pose>& pose) {
  for (int i = 0; const Axis axis : robot.config.mechanism->axes()) {
    log_.add(pose ? (*pose)[i++] / info_of(axis).unit : std::nan(""), 4);
  }
}

void RunLogWriter::write_sightings(const Inputs& inputs) {
  for (const Sighting& s : inputs.sightings) {
    sightings_.add(tick_).add(to_seconds(s.time)).add(cell_.cameras.at(s.camera).name);
    sightings_.add(kRoles.at(static_cast<std::size_t>(s.role))).add(s.id);
    const double blank = std::nan("");
    sightings_.add(s.point_count > 0 ? s.radius_px : blank)
        .add(s.point_count > 0 ? s.sigma_px : blank);
    for (int i = 0; i < 4; ++i) {
      const Pixel point = i < s.point_count ? s.points.at(i) : Pixel{blank, blank};
      sightings_.add(point.u).add(point.v);
    }
    sightings_.add(s.class_id).add(s.score).add(s.length_px).add(s.width_px);
    sightings_.add(exact_degrees(s.angle)).add(s.whole ? 1 : 0);
    sightings_.end_row();
  }
  // Before the log's row, so that a run that is killed has the sightings of every tick it logged.
  if (!inputs.sightings.empty()) sightings_.flush();
}

void RunLogWriter::write_robot(const CellRobot& robot, const JointState& joints,
                               const RobotOutputs& outputs) {
  const double blank = std::nan("");
  add(robot, joints.position.unaryExpr(&exact_degrees), 1, kExact);
  add(robot, outputs.tool);
  add(robot, outputs.goal);
  add(robot, outputs.command.position, kDeg, kExact);
  add(robot, outputs.command.velocity, kDeg, kExact);
  if (robot.model.mode == DriveMode::kTorque) add(robot, outputs.command.torque, 1, kExact);
  if (logs_tool(cell_)) log_.add(outputs.command.tool ? 1 : 0);
  add(robot, joints.effort, 1, 4);
  log_.add(name_of(outputs.guard)).add(name_of(outputs.reason));
  log_.add(outputs.error.value_or(blank) / kMm, 4);
  log_.add(joints.position.size() > 0 ? to_seconds(joints.time) : blank).add(joints.fault ? 1 : 0);
  if (!cell_.task->type.plans) return;
  add(robot, outputs.planned_position, kDeg, 4);
  add(robot, outputs.planned_torque, 1, 4);
}

void RunLogWriter::write(const Inputs& inputs, const Outputs& outputs,
                         const std::optional<GroundTruth>& truth) {
  write_sightings(inputs);
  signals_.write(tick_, inputs);
  const double blank = std::nan("");
  log_.add(to_seconds(inputs.time));
  for (std::size_t i = 0; i < cell_.robots.size(); ++i) {
    write_robot(cell_.robots[i], inputs.joints[i], outputs.robots[i]);
  }
  for (const bool flag : {inputs.stop, inputs.clear, inputs.finish}) log_.add(flag ? 1 : 0);
  if (cell_.task->type.looks) {
    log_.add(name_of(outputs.target));
    log_.add(outputs.target_sigma > 0 ? outputs.target_sigma / kMm : blank, 3);
    for (std::size_t i = 0; i < cell_.cameras.size(); ++i) {
      log_.add(outputs.cameras.at(i).error_px.value_or(blank), 3);
    }
  }
  if (cell_.simulated_drive()) {
    const GroundTruth known = truth.value_or(GroundTruth{});
    for (std::size_t i = 0; i < cell_.robots.size(); ++i) {
      add(cell_.robots[i], i < known.tools.size() ? std::optional(known.tools[i]) : std::nullopt);
    }
    add(cell_.robots.front(), known.goal);
    log_.add(known.target_covered ? 1 : 0);
  }
  log_.end_row();
  ++tick_;
  if (inputs.time - flushed_ >= kFlushPeriod) {
    log_.flush();
    flushed_ = inputs.time;
  }
}

void RunLogWriter::finish() {
  sightings_.finish();
  signals_.finish();
  log_.finish();
}

RunLogReader::RunLogReader(const Cell& cell, const std::filesystem::path& folder)
    : cell_(cell),
      log_(folder / "log.csv", columns_of(replay_headings(cell), kStop), TableKind::kLog),
      sightings_(folder / "sightings.csv", sighting_columns(), TableKind::kLog),
      signals_(folder, cell.robot().mechanism->joint_count()),
      sighting_waits_(sightings_.next()) {
  for (const CameraConfig& camera : cell.cameras) cameras_.push_back(camera.name);
}

Joints RunLogReader::take_joints(const CellRobot& robot, std::size_t& column) const {
  Joints values(robot.config.mechanism->joint_count());
  for (double& value : values) value = log_.number(column++);
  return values;
}

Sighting RunLogReader::sighting() const {
  const auto index_in = [&](const auto& names, SightingColumn column) {
    const std::string_view name = sightings_.text(column);
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) sightings_.fail(fmt::format("the run knows no '{}'", name));
    return static_cast<int>(found - names.begin());
  };
  Sighting s{time_at(sightings_.number(kTime)), index_in(cameras_, kCamera),
             static_cast<Role>(index_in(kRoles, kRole)), static_cast<int>(sightings_.integer(kId))};
  for (Pixel& point : s.points) {
    const std::size_t column = kFirstPoint + 2 * s.point_count;
    if (std::isnan(sightings_.number(column))) break;
    point = {sightings_.number(column), sightings_.number(column + 1)};
    s.radius_px = sightings_.number(kRadiusPx);
    s.sigma_px = sightings_.number(kSigma);
    ++s.point_count;
  }
  if (std::isnan(sightings_.number(kWhole))) return s;
  s.class_id = static_cast<int>(sightings_.integer(kClass));
  s.score = sightings_.number(kScore);
  s.length_px = sightings_.number(kLengthPx);
  s.width_px = sightings_.number(kWidthPx);
  s.angle = sightings_.number(kAngleDeg) * kDeg;
  s.whole = sightings_.number(kWhole) == 1;
  return s;
}

bool RunLogReader::next(Inputs& inputs, std::vector<JointCommand>& commands_deg) {
  if (!log_.next()) return false;
  signals_.read(tick_, inputs);
  inputs.time = time_at(log_.number(kLogTime));
  inputs.stop = log_.number(kStop) == 1;
  inputs.clear = log_.number(kClear) == 1;
  inputs.finish = log_.number(kFinish) == 1;

  inputs.joints.clear();
  commands_deg.clear();
  std::size_t column = kFirstRobot;
  for (const CellRobot& robot : cell_.robots) {
    JointState state;
    const double read_at = log_.number(column++);
    state.fault = log_.number(column++) == 1;
    const Joints degrees = take_joints(robot, column);
    if (!std::isnan(read_at)) {
      state.time = time_at(read_at);
      state.position = degrees * kDeg;
    }
    inputs.joints.push_back(state);

    JointCommand command{take_joints(robot, column), take_joints(robot, column)};
    if (robot.model.mode == DriveMode::kTorque) command.torque = take_joints(robot, column);
    command.tool = logs_tool(cell_) && log_.number(column++) == 1;
    commands_deg.push_back(std::isnan(command.velocity[0]) ? JointCommand{} : command);
  }

  inputs.sightings.clear();
  for (; sighting_waits_ && sightings_.integer(kTick) <= tick_;
       sighting_waits_ = sightings_.next()) {
    if (sightings_.integer(kTick) < tick_) sightings_.fail("the ticks are out of order");
    if (!inputs.sightings.push_back(sighting())) sightings_.fail("too many sightings for one tick");
  }
  ++tick_;
  return true;
}

}  // namespace parvis
