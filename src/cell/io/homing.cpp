#include "cell/io/homing.hpp"

#include <fmt/core.h>

#include "control/tick/controller.hpp"
#include "devices/drives/hardware_drive.hpp"
#include "parvis/core/error.hpp"
#include "tasks/goal_task.hpp"

namespace parvis {
namespace {

// What is left of a mechanism while its angles are unknown: joints, which are their own pose.
class JointSpace final : public Mechanism {
 public:
  explicit JointSpace(int joints) : joints_(joints) {}

  std::span<const Axis> axes() const noexcept override { return std::span(kAxes).first(joints_); }
  std::optional<Joints> inverse(const Pose& pose) const noexcept override { return pose; }
  std::optional<Pose> forward(const Joints& q) const noexcept override { return q; }
  std::optional<Pose> forward_near(const Joints& q, const Pose& /*near*/) const noexcept override {
    return q;
  }
  std::vector<Joints> all_inverse(const Pose& pose) const override { return {pose}; }
  std::vector<Pose> all_forward(const Joints& q) const override { return {q}; }
  Jacobians jacobians(const Joints& /*q*/, const Pose& /*pose*/) const noexcept override {
    return {RobotMatrix::Identity(joints_, joints_), RobotMatrix::Identity(joints_, joints_)};
  }
  SingularityDistance singularity_distance(const Joints& /*q*/,
                                           const Pose& /*pose*/) const noexcept override {
    return {1, 1};
  }

 private:
  static constexpr std::array kAxes{Axis::kX, Axis::kY, Axis::kZ, Axis::kPhi};
  int joints_;
};

struct GuardedMove {
  const char* name;
  RobotModel model;
  std::unique_ptr<Task> task;
  double patience;  // In seconds.
  std::optional<Pose> goal{};
};

// Ticks until the task is done and the robot stands.
void make_move(GuardedMove move, HardwareDrive& drive, const Cell& cell, JobMonitor& monitor) {
  Controller controller({move.model}, 0, cell.control.guard, std::move(move.task));
  Port& clock = drive.port();
  const Duration origin = clock.now().time_since_epoch();
  Inputs inputs;
  inputs.goal = move.goal;
  Outputs outputs;
  std::optional<Reason> failure;
  for (Time due = clock.now(); !inputs.finish || !outputs.at_rest();) {
    due = std::max(due + from_seconds(move.model.period), clock.now());
    clock.sleep_until(due);
    inputs.joints.clear();
    inputs.joints.push_back(drive.read());
    inputs.joints[0].time -= origin;
    inputs.time = clock.now() - origin;
    inputs.stop = monitor.interrupted();
    controller.tick(inputs, outputs);
    const RobotOutputs& robot = outputs.robots[0];
    if (robot.command.velocity.size() != 0) drive.write(robot.command);

    const bool overdue = !inputs.finish && to_seconds(inputs.time) > move.patience;
    if (!failure && (outputs.stopped() || overdue)) failure = robot.reason;
    inputs.finish = inputs.finish || outputs.task_done || failure;
  }
  drive.hold();
  if (!failure) return;
  std::string text =
      fmt::format("{} was stopped: {}", move.name,
                  *failure == Reason::kNone ? "it took too long" : explain(*failure));
  for (const std::string& detail : {drive.fault_text(), drive.diagnose()}) {
    if (!detail.empty()) text += ": " + detail;
  }
  throw DeviceError(text);
}

using PerJoint = std::array<double, kMaxJoints>;

PerJoint for_all(double value) {
  PerJoint values{};
  values.fill(value);
  return values;
}

// One stage of homing. Each joint turns until its switch changes, and then by `beyond` more.
struct Sweep {
  double speed =
      0;  // As a share of the homing velocity: positive until it closes, negative until it opens.
  PerJoint max_travel;
  PerJoint beyond;
};

class SweepTask final : public Task {
 public:
  // A joint whose switch does not change within its travel ends the sweep, and is put in `failed`.
  SweepTask(HardwareDrive& drive, Sweep sweep, std::optional<std::size_t>& failed)
      : motors_(drive.options().motors),
        switches_(*drive.end_switches()),
        sweep_(sweep),
        failed_(failed) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    if (robot == nullptr) return;
    if (start_.size() == 0) start_ = robot->position;
    Joints velocity = Joints::Zero(start_.size());
    for (int i = 0; i < velocity.size(); ++i) {
      if (motors_[i].kind == MotorKind::kStepper &&
          goes_on(i, std::abs(robot->position[i] - start_[i]))) {
        velocity[i] = sweep_.speed * motors_[i].homing_velocity;
      }
    }
    outputs.task_done = failed_ || velocity.isZero(0);
    if (!outputs.task_done) requests.front().velocity = velocity;
  }

 private:
  bool goes_on(int joint, double travel) noexcept {
    std::optional<double>& changed_at = changed_at_[joint];
    if (!changed_at && switches_.closed(joint) == (sweep_.speed > 0)) changed_at = travel;
    if (!changed_at && travel > sweep_.max_travel[joint] && !failed_) failed_ = joint;
    return !changed_at || (sweep_.beyond[joint] > 0 && travel < *changed_at + sweep_.beyond[joint]);
  }

  const std::vector<MotorOptions>& motors_;
  const EndSwitches& switches_;
  Sweep sweep_;
  std::optional<std::size_t>& failed_;
  Joints start_;
  std::array<std::optional<double>, kMaxJoints> changed_at_{};
};

// One joint goes out by `angle`, waits for as long as that took, and comes back.
class NudgeTask final : public Task {
 public:
  static constexpr double kMoveTime = 0.4;

  NudgeTask(int joint, double angle) : joint_(joint), angle_(angle) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    if (robot == nullptr) return;
    if (!start_) start_ = *robot;
    const double phase = to_seconds(robot->time - start_->time) / kMoveTime;
    const double share = std::clamp(std::min(phase, 3 - phase), 0.0, 1.0);
    const double goal = start_->destination[joint_] + share * angle_;
    requests.front().velocity =
        10 * (goal - robot->destination[joint_]) * Joints::Unit(robot->position.size(), joint_);
    outputs.task_done = phase > 4;
  }

 private:
  int joint_;
  double angle_;
  std::optional<RobotState> start_;
};

// The Guard has the speeds, the accelerations and the drive to watch. Travel is the sweep's to
// limit.
RobotModel unhomed_model(const CellRobot& robot) {
  RobotModel model = robot.model;
  model.mechanism = std::make_shared<JointSpace>(model.joint_speed.size());
  model.joint_limits.reset();
  model.work_box.centre.setZero();
  model.work_box.size.setConstant(1e4);
  for (int i = 0; i < model.joint_speed.size(); ++i) {
    const double speed = std::abs(robot.drive->motors[i].homing_velocity);
    if (speed > 0) model.joint_speed[i] = speed;
  }
  return model;
}

// Without an encoder these causes look alike, so the message says how to tell them apart.
std::string why_sweep_failed(const Sweep& sweep, std::size_t joint) {
  const double travel = sweep.max_travel[joint] / kDeg;
  if (sweep.speed < 0) {
    return fmt::format(
        "homing failed: the end switch of joint {} is stuck closed, after {:.0f}° away from it. If "
        "the arm is "
        "not on it, check its wires and drive.end_switches; if the arm pressed into it, the motor "
        "is reversed: change its drive.direction",
        joint + 1, travel);
  }
  return fmt::format(
      "homing failed: joint {} turned {:.0f}° and its end switch never closed. If the arm went "
      "away from the "
      "switch, the motor is reversed: change its drive.direction; if it did not move, check the "
      "motors' power; else check the switch and its wires",
      joint + 1, travel);
}

}  // namespace

void home(HardwareDrive& drive, const Cell& cell, const CellRobot& robot, JobMonitor& monitor) {
  constexpr double kRelease = 5 * kDeg;  // Any switch has opened after this much.
  constexpr double kSag = 5 * kDeg;      // By which a limp arm may hang past its limit.
  constexpr double kBackOff = 1.5 * kDeg;
  PerJoint whole_range{};
  PerJoint into_limits{};
  for (std::size_t i = 0; i < robot.drive->motors.size(); ++i) {
    const MotorOptions& motor = robot.drive->motors[i];
    const double to_min = std::abs(motor.min - motor.reference);
    const double to_max = std::abs(motor.max - motor.reference);
    whole_range[i] = std::max(to_min, to_max) + kSag;
    into_limits[i] = std::min(to_min, to_max) + kBackOff;
  }
  const std::array sweeps{
      Sweep{-1, for_all(kRelease), for_all(0)}, Sweep{1, whole_range, for_all(0)},
      Sweep{-1, for_all(kRelease), for_all(kBackOff)},
      Sweep{0.2, for_all(2 * kRelease), for_all(0)}, Sweep{-1, for_all(kRelease), into_limits}};

  const RobotModel model = unhomed_model(robot);
  drive.end_switches()->begin_homing();
  for (std::size_t stage = 0; stage < sweeps.size(); ++stage) {
    monitor.progress("Homing", static_cast<double>(stage) / sweeps.size());
    const Sweep& sweep = sweeps[stage];
    const double longest = (std::ranges::max(sweep.max_travel) + std::ranges::max(sweep.beyond)) /
                           std::abs(sweep.speed) / model.joint_speed.minCoeff();
    std::optional<std::size_t> failed;
    make_move({"homing", model, std::make_unique<SweepTask>(drive, sweep, failed), 2 * longest + 3},
              drive, cell, monitor);
    if (failed) throw DeviceError(why_sweep_failed(sweep, *failed));
  }
  drive.end_switches()->finish_homing();
  monitor.progress("Homing", 1);
}

double nudge(HardwareDrive& drive, const Cell& cell, const CellRobot& robot, int joint, double size,
             JobMonitor& monitor) {
  const MotorOptions& motor = robot.drive->motors.at(joint);
  RobotModel model = unhomed_model(robot);
  double way = motor.homing_velocity;
  if (way == 0) way = (motor.min + motor.max) / 2 - drive.read().position[joint];
  if (EndSwitches* switches = drive.end_switches()) {
    switches->begin_homing();
    if (motor.kind == MotorKind::kStepper && switches->closed(joint)) way = -way;
  }
  const double angle = std::copysign(size, way);
  make_move({"the joint's test", model, std::make_unique<NudgeTask>(joint, angle),
             10 * NudgeTask::kMoveTime},
            drive, cell, monitor);
  return angle;
}

void park(HardwareDrive& drive, const Cell& cell, const CellRobot& robot, JobMonitor& monitor) {
  RobotModel model = robot.model;
  const Pose parked = *model.mechanism->forward(reference_angles(*robot.drive));
  // The parked pose may lie outside the work box, which then grows to take it in.
  WorkBox& box = model.work_box;
  const Eigen::Vector3d p_BT = model.mechanism->position_of(parked);
  const Eigen::Vector3d low = p_BT.cwiseMin(box.centre - box.size / 2);
  const Eigen::Vector3d high = p_BT.cwiseMax(box.centre + box.size / 2);
  box.centre = (low + high) / 2;
  box.size = high - low;

  const double speed = cell.control.slow_speed;
  auto task = std::make_unique<GoalTask>(model, cell.control.follow.law.servo_gain, speed);
  make_move({"parking", model, std::move(task), 360 * kDeg / speed + 3, parked}, drive, cell,
            monitor);
}

}  // namespace parvis
