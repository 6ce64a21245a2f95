#include "cell/calibrate/calibration_mover.hpp"

#include <fmt/core.h>

#include "tasks/each_robot.hpp"
#include "tasks/goal_task.hpp"

namespace parvis {

std::string describe_stop(const Cell& cell, const Outputs& outputs, const CellIo& io) {
  const RobotOutputs* cause = std::ranges::find_if(outputs.robots, [](const RobotOutputs& robot) {
    return robot.guard == GuardState::kStopped && robot.reason != Reason::kOtherRobot;
  });
  if (cause == outputs.robots.end()) cause = outputs.robots.begin();
  const Reason reason = cause->reason;
  const std::string robot = cell.robots[cause - outputs.robots.begin()].named("the robot");
  std::string text = fmt::format("{} was stopped: {}", robot, explain(reason));
  for (std::size_t i = 0; i < cell.cameras.size(); ++i) {
    if (reason == Reason::kCameraLost && !outputs.cameras[i].alive) {
      text += fmt::format(" ({})", cell.cameras[i].name);
    }
  }
  const std::string detail = io.fault_text();
  return detail.empty() ? text : fmt::format("{}: {}", text, detail);
}

CalibrationMover::CalibrationMover(const Cell& cell, CellIo& io, JobMonitor& monitor)
    : cell_(cell),
      io_(io),
      monitor_(monitor),
      controller_(cell.models(), static_cast<int>(cell.cameras.size()), cell.control.guard,
                  goal_task()),
      sizes_(cell.cameras.size()) {
  io_.set_looking(false);
  while (joints().state() == nullptr) tick();
  io_.set_frame_sink([this](const AnnotatedFrame& annotated) {
    sizes_[annotated.camera] = {annotated.frame.width, annotated.frame.height};
    if (watcher_) watcher_(annotated);
  });
}

// Whatever ends a calibration, an exception of any kind included, the robot is first braked.
CalibrationMover::~CalibrationMover() {
  if (!outputs_.at_rest()) come_to_rest();
  io_.set_frame_sink({});
}

void CalibrationMover::select(int robot) {
  robot_ = robot;
  controller_.set_task(goal_task());
  while (joints().state() == nullptr) tick();
}

std::unique_ptr<Task> CalibrationMover::for_selected(std::unique_ptr<Task> task) const {
  std::vector<std::unique_ptr<Task>> tasks(cell_.robots.size());
  tasks[robot_] = std::move(task);
  return std::make_unique<EachRobot>(std::move(tasks));
}

std::unique_ptr<Task> CalibrationMover::goal_task() const {
  return for_selected(std::make_unique<GoalTask>(
      cell_.robots[robot_].model, cell_.control.follow.law.servo_gain, cell_.control.slow_speed));
}

void CalibrationMover::exchange() {
  io_.sense(inputs_);
  inputs_.stop = monitor_.interrupted();
  controller_.tick(inputs_, outputs_);
  io_.act(outputs_);
}

// A camera or a monitor that keeps throwing must not keep the commands from the drive.
void CalibrationMover::come_to_rest() noexcept {
  const auto succeeds = [](const auto& step) {
    try {
      step();
      return true;
    } catch (...) {
      return false;
    }
  };
  inputs_.finish = true;
  do {
    const Time before = inputs_.time;
    if (!succeeds([this] { io_.sense(inputs_); }) && inputs_.time == before) {
      inputs_.time += from_seconds(cell_.model().period);
    }
    controller_.tick(inputs_, outputs_);
    std::ignore = succeeds([this] { io_.act(outputs_); });
  } while (!outputs_.at_rest());
  inputs_.finish = false;
}

void CalibrationMover::tick() {
  exchange();
  if (!outputs_.stopped()) return;
  const std::string why = describe_stop(cell_, outputs_, io_);
  come_to_rest();
  throw SafetyStop(why);
}

bool CalibrationMover::move_to(const Pose& goal) {
  constexpr double kPatience = 1;     // s without getting nearer
  constexpr double kProgress = 5e-4;  // m, or rad
  inputs_.goal = goal;
  double nearest = std::numeric_limits<double>::infinity();
  Time progressed = inputs_.time;
  do {
    tick();
    if (const double distance = (goal - joints().state()->pose).norm();
        distance < nearest - kProgress) {
      nearest = distance;
      progressed = inputs_.time;
    }
    if (to_seconds(inputs_.time - progressed) > kPatience) {
      come_to_rest();
      inputs_.goal.reset();
      return false;
    }
  } while (!outputs_.task_done);
  // Whatever the caller does next, the drive must not be left with a speed.
  inputs_.goal.reset();
  while (!outputs_.robots[robot_].command.velocity.isZero(0)) tick();
  return true;
}

std::vector<std::vector<CalibrationSample>> CalibrationMover::sample(int frames) {
  const Time settled = inputs_.time + from_seconds(cell_.view_grid.settle);
  while (inputs_.time < settled) tick();

  std::vector<std::vector<CalibrationSample>> samples(cell_.cameras.size());
  const auto lacks = [frames](const std::vector<CalibrationSample>& taken) {
    return std::ssize(taken) < frames;
  };
  // A camera that has not delivered yet may still be starting up.
  const bool starting = std::ranges::count(sizes_, PictureSize{}) > 0;
  Time deadline = settled + from_seconds(cell_.control.guard.camera_timeout + (starting ? 3 : 0));
  io_.set_looking(true);
  while (std::ranges::any_of(samples, lacks) && inputs_.time < deadline) {
    tick();
    for (const Sighting& sighting : inputs_.sightings) {
      std::vector<CalibrationSample>& taken = samples.at(sighting.camera);
      const auto q = joints().position_at(sighting.time);
      const auto pose = joints().pose_at(sighting.time);
      if (sighting.time < settled || !pose) continue;
      if (lacks(taken) && (taken.empty() || taken.back().time != sighting.time)) {
        taken.push_back({sighting.time, sizes_[sighting.camera], {}, *q, *pose});
        deadline =
            std::max(deadline, inputs_.time + from_seconds(cell_.control.guard.camera_timeout));
      }
      if (taken.back().time == sighting.time) taken.back().sightings.push_back(sighting);
    }
  }
  io_.set_looking(false);
  if (const auto silent = std::ranges::find_if(samples, lacks); silent != samples.end()) {
    throw SafetyStop(fmt::format("camera {} has stopped delivering frames",
                                 cell_.cameras[silent - samples.begin()].name));
  }
  return samples;
}

void CalibrationMover::wait(double seconds, const std::function<void(const Inputs&)>& each) {
  io_.set_looking(true);
  for (const Time end = inputs_.time + from_seconds(seconds); inputs_.time < end;) {
    tick();
    if (each) each(inputs_);
  }
  io_.set_looking(false);
}

void CalibrationMover::run(std::unique_ptr<Task> task,
                           const std::function<bool(const Inputs&, const Outputs&)>& go_on) {
  controller_.set_task(for_selected(std::move(task)));
  io_.set_looking(true);
  do {
    tick();
  } while (go_on(inputs_, outputs_));
  io_.set_looking(false);
  controller_.set_task(goal_task());
  come_to_rest();
}

}  // namespace parvis
