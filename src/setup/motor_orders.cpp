// The orders that test the drive, switch it on and jog the robot.
#include <fmt/format.h>

#include "cell/calibrate/without_work_box.hpp"
#include "cell/io/real_robot.hpp"
#include "cell/model/task_setup.hpp"
#include "jobs/firmware.hpp"
#include "setup/setup_desk.hpp"

namespace parvis {
namespace {

using nlohmann::json;

int index_in(const json& details, const char* key, const SetupDesk& desk) {
  const auto summary = desk.summary.load();
  const int index = details.at(key).get<int>();
  if (!summary->robot || index < 0 || index >= summary->robot->model.mechanism->joint_count()) {
    throw InputError(fmt::format("the robot has no such {}", key));
  }
  return index;
}

std::string direction_result(int joint) { return fmt::format("direction {}", joint + 1); }

// The key of [drive] that has a value for each leg, and the wrist's own. Returns them all as text.
std::string set_for_joints(SetupDesk& desk, const std::string& key,
                           const std::vector<double>& values) {
  desk.draft.edit([&](CellEditor& editor) {
    editor.set("drive." + key,
               fmt::format("[{:g}]", fmt::join(std::span(values).first(kMaxLegs), ", ")));
    if (values.size() > kMaxLegs)
      editor.set("drive.wrist." + key, fmt::format("{:g}", values.back()));
  });
  desk.results.forget({"power", "calibration", "bin", "trial"});
  desk.refresh();
  return fmt::format("{:g}", fmt::join(values, ", "));
}

std::string connect_drive(SetupDesk& desk, const json& /*details*/) {
  desk.bench.start("drive", [cell = desk.draft.read(), &desk]() -> Findings {
    if (cell.simulated_drive()) return {{Finding::kFine, "the motors are simulated"}};
    require_joint_limits(cell);
    RealRobot robot(cell, cell.robots.front());
    if (desk.needs_clearing.exchange(false)) robot.clear();
    return robot.inspect();
  });
  return {};
}

std::string write_board_firmware(SetupDesk& desk, const json& details) {
  const std::string board = details.at("board");
  if (std::ranges::count(firmware_boards(), board, &FirmwareBoard::name) == 0)
    throw InputError("there is no such board");
  const std::filesystem::path folder = free_name(desk.draft.file().parent_path() / board, "");
  write_firmware(board, folder, Overwrite::kRefuse);
  return fmt::format(
      "wrote {0}: open its .ino file in the Arduino IDE and upload it, or run 'make -C {0} flash "
      "PORT=/dev/ttyACM0'",
      folder.string());
}

// Until the user has answered, the result is the question.
std::string nudge_one_joint(SetupDesk& desk, const json& details) {
  const int joint = index_in(details, "joint", desk);
  Cell cell = desk.draft.read();
  desk.require_consent(cell);
  cell.cameras.clear();
  desk.bench.start(direction_result(joint), [cell, joint, &desk]() -> Findings {
    if (desk.needs_clearing.exchange(false) && cell.drive() != nullptr)
      RealRobot(cell, cell.robots.front()).clear();
    CellIoOptions options = desk.bench.watched(without_work_box(cell), true);
    options.consented = true;
    options.selection = {.target = false, .tool = false};
    return {{Finding::kProblem, fmt::format("did joint {} first move {}?", joint + 1,
                                            nudge_joint(cell, joint, options, desk.bench))}};
  });
  return {};
}

std::string judge_direction(SetupDesk& desk, const json& details) {
  const int joint = index_in(details, "joint", desk);
  const std::string seen = details.at("seen");
  const Cell cell = desk.draft.read();
  Finding finding{Finding::kFine, fmt::format("joint {} turns the right way", joint + 1)};
  if (seen == "nothing") {
    finding = {Finding::kProblem,
               fmt::format("joint {} does not move: check its motor's power and wires, and that it "
                           "is on the board's output or has the ID of joint {}",
                           joint + 1, joint + 1)};
  } else if (seen != "right") {
    if (cell.drive() == nullptr) throw InputError("a simulated motor cannot be reversed");
    std::vector<double> directions;
    for (const MotorOptions& motor : cell.drive()->motors)
      directions.push_back(motor.ratio < 0 ? -1 : 1);
    directions[joint] *= -1;
    desk.bench.switch_off();
    set_for_joints(desk, "direction", directions);
    finding = {Finding::kProblem, fmt::format("the motor of joint {} is reversed, so its direction "
                                              "in the cell is now {:g}; move it again to confirm",
                                              joint + 1, directions[joint])};
  }
  desk.results.report(direction_result(joint), {finding});
  return {};
}

std::string take_zeros(SetupDesk& desk, const json& /*details*/) {
  const Cell cell = desk.draft.read();
  if (cell.drive() == nullptr || cell.drive()->arms() != MotorKind::kMeasured)
    throw InputError("only motors with encoders can tell where they stand");
  desk.bench.start("zeros", [cell, &desk]() -> Findings {
    RealRobot robot(cell, cell.robots.front());
    const Findings findings = robot.inspect();
    const Joints q = robot.read().position;
    if (q.size() == 0 || !q.allFinite())
      throw DeviceError("the motors do not tell their angles: " + problems_in(findings));
    std::vector<double> zeros;
    zeros.reserve(q.size());
    for (int i = 0; i < q.size(); ++i)
      zeros.push_back(cell.drive()->motors[i].motor_angle(q[i]) / kDeg);
    return {{Finding::kFine, "with every joint at 0° the motors read, in degrees, " +
                                 set_for_joints(desk, "zero_deg", zeros)}};
  });
  return {};
}

std::string power_on(SetupDesk& desk, const json& details) {
  const Cell cell = jogging_cell(desk);
  desk.require_may_move(cell);
  desk.bench.switch_on(cell, details.value("home", false));
  return {};
}

std::string release_motors(SetupDesk& desk, const json& /*details*/) {
  desk.bench.start("power", [cell = desk.draft.read()] {
    if (cell.drive() != nullptr) RealRobot(cell, cell.robots.front()).release();
    return Findings{};
  });
  return "the torque is off";
}

// In mm or degrees, as the axis has it.
double jog_size(const json& details, const char* key, int axis, const SetupDesk& desk, double max) {
  const double size = details.at(key).get<double>();
  if (!(std::abs(size) <= max) || size == 0)
    throw InputError(fmt::format("a jog's {} is at most {:g}, and not 0", key, max));
  return size *
         (desk.summary.load()->robot->model.mechanism->axes()[axis] == Axis::kPhi ? kDeg : kMm);
}

std::string jog_step(SetupDesk& desk, const json& details) {
  const int axis = index_in(details, "axis", desk);
  const double size = jog_size(details, "step", axis, desk, 10);
  desk.bench.jog([axis, size](Jogger& jogger) {
    jogger.move_to(jogger.goal() + size * Pose::Unit(jogger.goal().size(), axis));
  });
  return {};
}

// Along an axis, to a point, or else to where the robot is parked.
std::string jog_held(SetupDesk& desk, const json& details) {
  constexpr double kMaxSpeed = 50;
  const double id = details.at("id").get<double>();
  if (details.contains("axis")) {
    const int axis = index_in(details, "axis", desk);
    const double speed = jog_size(details, "speed", axis, desk, kMaxSpeed);
    const auto edge = [=](const Jogger& jogger) {
      return std::vector{jogger.furthest_along(std::copysign(1.0, speed) *
                                               Pose::Unit(jogger.goal().size(), axis))};
    };
    desk.bench.hold(id, edge, std::abs(speed), true);
    return {};
  }
  const auto summary = desk.summary.load();
  if (!summary->robot) throw InputError("there is no robot yet");
  const CellRobot& robot = *summary->robot;
  Eigen::Vector3d point = robot.config.work_box.centre;
  if (details.contains("to"))
    point = Eigen::Vector3d(details["to"].get<std::array<double, 3>>().data()) * kMm;
  desk.bench.hold(
      id,
      [goal = robot.model.mechanism->pose_at(point)](const Jogger&) { return std::vector{goal}; },
      kMaxSpeed * kMm, false);
  return {};
}

std::string jog_gripper(SetupDesk& desk, const json& details) {
  desk.bench.jog([on = details.at("on").get<bool>()](Jogger& jogger) { jogger.switch_tool(on); });
  return {};
}

}  // namespace

// The conveyor and the bins are still to be taught, and the work box is then fitted to them.
Cell jogging_cell(const SetupDesk& desk) {
  const Cell cell = desk.draft.read();
  return cell.task->type.uses_tool ? without_work_box(cell) : cell;
}

SetupOrders motor_orders() {
  return {{"connect", connect_drive},  {"firmware", write_board_firmware},
          {"nudge", nudge_one_joint},  {"direction", judge_direction},
          {"zeros", take_zeros},       {"power", power_on},
          {"release", release_motors}, {"step", jog_step},
          {"hold", jog_held},          {"gripper", jog_gripper}};
}

}  // namespace parvis
