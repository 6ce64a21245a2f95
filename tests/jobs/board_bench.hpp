#pragma once

#include "cell/io/real_robot.hpp"
#include "cell/load/read_cell.hpp"
#include "devices/drive_rig.hpp"

namespace parvis::test {

using Keys = std::vector<std::string>;

inline Keys with(Keys keys, const Keys& more) {
  keys.insert(keys.end(), more.begin(), more.end());
  return keys;
}

/// The Delta X 1's figures, with one motor wired the other way round.
inline const Keys kStepperKeys{"drive.type=link",           "drive.motors=stepper",
                               "drive.steps_per_turn=9600", "drive.home_deg=-38.5",
                               "drive.direction=[1,-1,1]",  "drive.homing_speed_deg_s=45"};
inline const Keys kHobbyServoKeys{"drive.type=link", "drive.motors=hobby-servo",
                                  "drive.direction=[1,-1,1]", "drive.zero_deg=[60,120,60]",
                                  "drive.park_deg=5"};

/// With a real drive, and so with cameras that pass for real. They are never opened.
inline Cell real_lab(const Keys& keys) {
  return read_cell(Settings::load(
      "delta-lab",
      with({"cameras.left.source=/dev/video0", "cameras.right.source=/dev/video2"}, keys)));
}

/// delta-lab on a board, in simulated time.
struct BoardBench {
  explicit BoardBench(const Keys& keys, const Keys& faults = {}, const DriveRig::Parts& parts = {})
      : cell(real_lab(keys)), rig(*cell.drive(), faults, parts) {
    reconnect();
  }

  /// As a new process would, perhaps with a cell of its own, which must outlive it.
  void reconnect(const Cell* other = nullptr) {
    const Cell& used = other != nullptr ? *other : cell;
    robot.reset();
    robot.emplace(used, used.robots.front(), nullptr, rig.plug_in());
  }

  void start() {
    robot->enable();
    robot->home(monitor, false);
  }

  /// Ticks for `seconds`, or until a fault, with each joint's velocity a function of the time.
  JointState drive(double seconds, const std::function<double(double)>& velocity,
                   bool tool = false) {
    const Duration period = cell.drive()->period;
    JointState state = robot->read();
    if (set_point.size() == 0) set_point = state.position;
    const Time began = rig.now;
    for (Time tick = began; tick < began + from_seconds(seconds) && !state.fault; tick += period) {
      const double speed = velocity(to_seconds(tick - began));
      set_point.array() += speed * to_seconds(period);
      robot->write({set_point, Joints::Constant(set_point.size(), speed), {}, tool});
      rig.wait_until(tick + period);
      state = robot->read();
    }
    return state;
  }

  Cell cell;
  DriveRig rig;
  std::optional<RealRobot> robot;
  JobMonitor monitor;
  Joints set_point;
};

}  // namespace parvis::test
