#pragma once

#include <memory>
#include <vector>

#include "control/guard/guard.hpp"
#include "control/guard/separation.hpp"
#include "control/task.hpp"
#include "control/tick/tick_clock.hpp"
#include "control/torque_loop.hpp"

namespace parvis {

/// The control tick: joints and sightings in, guarded commands out.
///
/// `tick` reads no clock, takes no lock, allocates nothing and throws nothing, so the same inputs
/// give the same outputs in simulation, in real time and in a replay.
class Controller {
 public:
  Controller(const std::vector<RobotModel>& robots, int cameras, const GuardOptions& guard,
             std::unique_ptr<Task> task);

  void tick(const Inputs& given, Outputs& outputs) noexcept;

  /// Goes on with another task, from where the robots are. Not for use within a tick.
  void set_task(std::unique_ptr<Task> task) {
    task_ = std::move(task);
    for (Tool& tool : tools_) tool.wanted = false;  // the new task has asked for nothing yet
  }
  /// Where the encoders put a robot at a time up to a second ago.
  [[nodiscard]] const JointObserver& joints(int robot = 0) const { return observers_[robot]; }

 private:
  struct Tool {
    std::optional<bool> on;  // not known before the first reading
    bool wanted = false;     // by the task's last request
  };

  [[nodiscard]] bool clears(const Inputs& inputs) noexcept;
  void read_joints(const Inputs& inputs) noexcept;
  void sort_frames(const Inputs& inputs) noexcept;
  [[nodiscard]] bool watch_cameras(Time now, Outputs& outputs) const noexcept;
  void decide(const Inputs& inputs, bool cameras_alive) noexcept;
  /// Empty if the drive's own loop is to have the joints.
  [[nodiscard]] Joints torque_for(std::size_t robot, const Inputs& inputs) noexcept;
  [[nodiscard]] bool tool_for(std::size_t robot, const Inputs& inputs, Outputs& outputs) noexcept;
  void report_lag(std::size_t robot, Outputs& outputs) noexcept;

  double period_;
  TickClock clock_;
  std::vector<JointObserver> observers_;
  std::vector<Guard> guards_;
  std::vector<std::optional<TorqueLoop>> torque_loops_;
  Separation separation_;
  std::vector<Request> requests_;
  std::vector<Guard::Decision> decisions_;
  std::vector<Separation::Move> moves_;
  std::vector<Heartbeat> cameras_;
  std::unique_ptr<Task> task_;
  FixedVector<FrameSightings, 64> frames_;
  std::array<Tool, kMaxRobots> tools_{};
  std::array<bool, kMaxRobots> lag_reported_{};
  std::array<bool, kMaxRobots> gave_way_{};  // to a jam
  bool clear_spent_ = false;
  bool moving_ = false;
};

}  // namespace parvis
