#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "parvis/cell/run.hpp"
#include "parvis/control/tick.hpp"

namespace parvis {

struct ConnectionOptions {
  /// A motion that goes on between calls is braked if no call comes for this long. The next call
  /// then throws JobError, once.
  Duration watchdog = std::chrono::milliseconds(500);
  /// Has a simulated cell keep to the wall clock. Otherwise its time passes only within the calls,
  /// as fast as it computes, and a script gives the same run each time.
  bool real_time = false;
  /// Called every 20 ms by a call that waits, on that call's thread. What it throws brakes the
  /// robot, and comes out of the call.
  std::function<void()> while_waiting{};
};

struct CellObject : TrackedObject {
  /// Under a pick task, the name of its class's bin, or "unknown". Otherwise "target".
  std::string label;
};

/// What the controller believes, in the base frame. None of it is a simulator's truth.
struct CellState {
  Time time{};
  Pose pose;                 ///< Of the platform, by the encoders.
  Eigen::Vector3d position;  ///< Of its centre.
  Joints joints;
  bool gripping = false;
  bool busy = false;            ///< A move or a pick is under way, or it follows.
  bool ended = false;           ///< By `close`, `task.duration_s` or a recording's end.
  std::optional<double> error;  ///< From tool to goal as last measured, in metres.
  GuardState guard = GuardState::kWaiting;
  Reason reason = Reason::kNone;
  std::vector<CellObject> objects;
};

struct PickOutcome {
  bool placed = false;
  bool verified = false;  ///< A sensor or the camera bears `placed` out.
  std::string name;       ///< As in attempts.csv: "placed", "not_gripped", "too_late" and so on.
  std::string message;
};

/// A running cell of one robot, simulated or real, that does what your program tells it.
///
/// The loop, the estimator and the Guard go on in a thread of their own, which never waits for your
/// program, and leave a run folder that replays. The cell's task says what can be seen and done: a
/// `follow` cell can `follow`, a `pick` cell can `pick`, and any can move and grip. Beyond homing,
/// the robot moves only when told to. A new motion replaces the last.
///
/// A stop by the Guard ends the run: every call but `close` then throws DeviceError, with its
/// cause. Any thread may call.
class Connection {
 public:
  /// Opens the devices, and returns once the joints have been read. A real robot is switched on and
  /// homed without a question. Throws as `run` does.
  explicit Connection(const RunRequest& request, const ConnectionOptions& options = {});
  Connection(Connection&&) noexcept;
  Connection& operator=(Connection&&) noexcept;
  /// As `abort`, unless it was closed.
  ~Connection();

  /// In simulated time this takes one tick, so that a loop which waits for a change comes to an
  /// end.
  [[nodiscard]] CellState state();
  /// The newest picture of a camera, counted in the cell file's order. It waits for the first.
  [[nodiscard]] Frame frame(int camera = 0);

  /// Goes in a straight line, and returns when the platform stands at `pose`. A last coordinate φ
  /// may be left out, and then stays. `speed` is in m/s; without one the joints keep to
  /// `guard.slow_speed_deg_s`. Throws JobError if the pose is out of reach or of the work box, or
  /// the robot gets no nearer.
  void move_to(const Pose& pose, std::optional<double> speed = {});
  /// Likewise, but returns as the robot sets off.
  void start_move(const Pose& pose, std::optional<double> speed = {});
  /// Sets off after the target, and returns.
  void follow();
  /// Brakes, and returns when the robot stands.
  void hold();
  /// Switches the gripper or suction cup. It returns at once: `wait` for it to close.
  void grip(bool on);
  void wait(Duration duration);

  /// The oldest object in view that `pick` has not tried, or nothing after `timeout`. Without a
  /// label it is of any but "unknown", which a part may have until it has been seen well. Under a
  /// pick task the robot first goes out of the camera's way.
  [[nodiscard]] std::optional<CellObject> wait_for_object(Duration timeout,
                                                          const std::string& label = {});
  /// Takes an object, lying or moving, to the bin of its class or to the one named, and returns
  /// when the outcome is known. A miss is an outcome, not an error.
  [[nodiscard]] PickOutcome pick(int object, const std::string& bin = {});

  /// Brings the robot to rest, parks it if its motors need that, and completes the run folder.
  RunOutcome close();
  /// Likewise, as a stop: the robot brakes, and holds where it is.
  RunOutcome abort();

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace parvis
