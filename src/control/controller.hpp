#pragma once

#include <memory>
#include <vector>

#include "control/guard.hpp"
#include "control/separation.hpp"
#include "control/task.hpp"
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

  void tick(const Inputs& inputs, Outputs& outputs) noexcept;

  /// Goes on with another task, from where the robots are. Not for use within a tick.
  void set_task(std::unique_ptr<Task> task) { task_ = std::move(task); }
  /// Where the encoders put a robot at a time up to a second ago.
  [[nodiscard]] const JointObserver& joints(int robot = 0) const { return observers_[robot]; }

 private:
  [[nodiscard]] bool clears(const Inputs& inputs) noexcept;
  void read_joints(const Inputs& inputs) noexcept;
  void sort_frames(const Inputs& inputs) noexcept;
  [[nodiscard]] bool watch_cameras(Time now, Outputs& outputs) const noexcept;
  void decide(const Inputs& inputs, bool cameras_alive) noexcept;
  /// Empty if the drive's own loop is to have the joints.
  [[nodiscard]] Joints torque_for(std::size_t robot, const Inputs& inputs) noexcept;

  double period_;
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
  std::array<bool, kMaxRobots> tools_on_{};
  std::array<bool, kMaxRobots> gave_way_{};  // to a jam
  bool clear_spent_ = false;
  bool moving_ = false;
};

}  // namespace parvis
