#include "jobs/jogger.hpp"

#include <fmt/core.h>

#include <utility>

#include "cell/calibrate/without_work_box.hpp"
#include "cell/drives/drive_config.hpp"
#include "cell/io/real_robot.hpp"
#include "cell/load/read_cell.hpp"
#include "control/task.hpp"
#include "core/text.hpp"
#include "parvis/core/units.hpp"
#include "tasks/goal_task.hpp"

namespace parvis {
namespace {

// Holds still. The controller switches the tool when a request changes, so "off" follows one "on".
class ToolTask final : public Task {
 public:
  explicit ToolTask(std::optional<bool> on) : on_(on) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& /*outputs*/) noexcept override {
    const bool known_off = context.inputs.joints[0].tool == false;
    requests.front().tool = on_ && (*on_ || (std::exchange(first_, false) && !known_off));
  }

 private:
  std::optional<bool> on_;
  bool first_ = true;
};

class JogTask final : public Task {
 public:
  JogTask(GoalTask task, Pose goal) : task_(std::move(task)), goal_(std::move(goal)) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    outputs.task_done =
        robot != nullptr && task_.approach(*robot, goal_, requests.front(), outputs.robots[0]);
  }

 private:
  GoalTask task_;
  Pose goal_;
};

}  // namespace

Cell read_cell_without_cameras(const std::string& name, std::vector<std::string> overrides) {
  // A real drive goes only with real cameras, so one stands in for each that is still simulated.
  const Settings given = Settings::load(name, overrides);
  const Section cameras = given.root().section("cameras");
  if (read_drive_type(given.root().section("drive")).source != DriveSource::kSimulator) {
    for (const std::string& camera : cameras.section_names()) {
      if (lower_case(cameras.section(camera).text("source")) == "sim")
        overrides.push_back("cameras." + camera + ".source=/dev/video0");
    }
  }
  Cell cell = read_cell(Settings::load(name, overrides));
  cell.cameras.clear();
  return cell;
}

std::string why_out_of_bounds(const RobotModel& robot, const Pose& goal) {
  const Mechanism& mechanism = *robot.mechanism;
  const Eigen::Vector3d p_BT = mechanism.position_of(goal);
  const std::string place =
      fmt::format("({:.1f}, {:.1f}, {:.1f}) mm", p_BT.x() / kMm, p_BT.y() / kMm, p_BT.z() / kMm);
  const auto q = mechanism.inverse(goal);
  if (!q) return place + " is out of reach";
  if (robot.joint_limits && !robot.joint_limits->contains(*q))
    return place + " is beyond robot.joint_limits_deg";
  if (const double outside = robot.work_box.outside(p_BT); outside > 0.1 * kMm) {
    return fmt::format(
        "{} is {:.1f} mm outside the work box of robot.work_center_mm and work_size_mm", place,
        outside / kMm);
  }
  return {};
}

std::string nudge_joint(const Cell& cell, int joint, const CellIoOptions& options,
                        JobMonitor& monitor) {
  double angle = -3 * kDeg;
  if (cell.simulated_drive()) {
    Jogger jogger(without_work_box(cell), 0, options, monitor);
    for (const double turn : {angle, -angle}) jogger.turn(joint, turn);
  } else {
    require_consent(cell, options);
    RealRobot robot(cell, cell.robots.front());
    robot.enable();
    angle = robot.nudge(joint, std::abs(angle), monitor);
  }
  // A positive angle is down for a Delta's arm, and about +z for all else.
  if (joint < kMaxLegs && !is_planar(cell.robot().geometry)) return angle < 0 ? "up" : "down";
  return angle < 0 ? "clockwise, seen from above" : "anticlockwise, seen from above";
}

Jogger::Jogger(Cell cell, int robot, const CellIoOptions& options, JobMonitor& monitor)
    : cell_(std::move(cell)),
      model_(cell_.robots[robot].model),
      io_(open_cell_io(cell_, options, monitor)),
      mover_(cell_, *io_, monitor) {
  mover_.select(robot);
}

bool Jogger::come_in() {
  const Mechanism& mechanism = *model_.mechanism;
  if (model_.work_box.outside(mechanism.position_of(state().pose)) < 1 * kMm) return false;
  move_to(mechanism.pose_at(model_.work_box.centre));
  return true;
}

void Jogger::move_to(const Pose& goal) {
  move_while(goal, HUGE_VAL, [] { return true; });
}

bool Jogger::move_while(const Pose& goal, double speed, const std::function<bool()>& held) {
  constexpr Duration kPatience = from_seconds(1);  // without getting nearer
  // A goal counts as reached within half a millimetre or so, which is more than the finest step.
  constexpr Duration kLinger = from_seconds(0.1);
  if (const std::string why = why_out_of_bounds(model_, goal); !why.empty()) throw JobError(why);
  goal_.reset();
  const Jacobians J = model_.mechanism->jacobians(state().position, state().pose);
  const double per_speed =
      J.joint_velocity((goal - state().pose).normalized()).cwiseAbs().maxCoeff();
  const double slow = cell_.control.slow_speed;
  const GoalTask task(model_, cell_.control.follow.law.servo_gain,
                      per_speed > 0 ? std::min(slow, per_speed * speed) : slow);

  double nearest = HUGE_VAL;
  Time progressed{};
  std::optional<Time> arrived;
  bool blocked = false;
  mover_.run(
      std::make_unique<JogTask>(task, goal), [&](const Inputs& inputs, const Outputs& outputs) {
        if (const double distance = (goal - state().pose).norm(); distance < nearest - 0.2 * kMm) {
          nearest = distance;
          progressed = inputs.time;
        }
        if (outputs.task_done && !arrived) arrived = inputs.time;
        const Reason reason = outputs.robots[0].reason;
        const bool at_limit = reason == Reason::kJointLimit || reason == Reason::kSingularity ||
                              reason == Reason::kWorkspaceLimit;
        blocked = !arrived && inputs.time - progressed > (at_limit ? kPatience / 5 : kPatience);
        return held() && !blocked && !(arrived && inputs.time - *arrived > kLinger);
      });
  if (blocked) {
    throw JobError(
        "the Guard does not let the robot get there: a limit or a singularity is in the way");
  }
  if (arrived) goal_ = goal;
  return arrived.has_value();
}

Pose Jogger::furthest_along(const Pose& way) const {
  Pose pose = goal();
  for (const double step : {5 * kMm, 0.2 * kMm}) {
    for (int i = 0; i < 2000 && why_out_of_bounds(model_, pose + step * way).empty(); ++i)
      pose += step * way;
  }
  return pose;
}

void Jogger::turn(int joint, double angle) {
  const Joints& now = state().position;
  const Joints q = now + angle * Joints::Unit(now.size(), joint);
  const auto pose = model_.mechanism->forward_near(q, state().pose);
  if (!pose) throw JobError("the legs cannot meet at those angles");
  move_to(*pose);
}

void Jogger::switch_tool(bool on) {
  constexpr Duration kSwitchingTime = from_seconds(0.5);
  std::optional<Time> end;
  mover_.run(std::make_unique<ToolTask>(on), [&](const Inputs& inputs, const Outputs&) {
    if (!end) end = inputs.time + kSwitchingTime;
    return inputs.time < *end;
  });
}

void Jogger::wait(const std::function<bool()>& done) {
  mover_.run(std::make_unique<ToolTask>(std::nullopt),
             [&](const Inputs&, const Outputs&) { return !done(); });
}

}  // namespace parvis
