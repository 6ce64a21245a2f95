#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <string_view>

#include "parvis/core/fixed_vector.hpp"
#include "parvis/robot/drive.hpp"
#include "parvis/tracking/sighting.hpp"

namespace parvis {

inline constexpr int kMaxRobots = 4;
inline constexpr int kMaxCameras = 16;
inline constexpr int kMaxSightings = 256;

/// A person, in metres: y up, z away from the sensor, +x to the person's right. A point that was
/// not seen is NaN.
struct Skeleton {
  Time time{};
  Eigen::Vector3d head = Eigen::Vector3d::Constant(NAN);
  Eigen::Vector3d left_shoulder = Eigen::Vector3d::Constant(NAN);
  Eigen::Vector3d left_hand = Eigen::Vector3d::Constant(NAN);
  Eigen::Vector3d right_shoulder = Eigen::Vector3d::Constant(NAN);
  Eigen::Vector3d right_elbow = Eigen::Vector3d::Constant(NAN);
  Eigen::Vector3d right_hand = Eigen::Vector3d::Constant(NAN);
};

/// A belt encoder's reading.
struct BeltReading {
  Time time{};
  double travel = 0;  ///< Metres, from any zero.
};

/// What a script wants of a cell's one robot; Connection sends these. From the first order on, the
/// cell's task only watches, and moves the robot when it is told to. Later versions may add kinds.
struct Order {
  enum class Kind : std::uint8_t {
    kHold,
    kMove,    ///< Straight to Signals::goal. The notice "arrived" ends it.
    kFollow,  ///< Of a follow task: go after the target.
    kWatch,   ///< Of a pick task: stand where the camera sees the parts.
    kPick,    ///< Of a pick task. A notice about `object` ends it, and kWatch follows.
    kGrip,    ///< This and the next switch the tool, and leave the motion as it is.
    kRelease,
  };

  Kind kind = Kind::kHold;
  double speed = 0;  ///< Of kMove, in m/s; 0 for `guard.slow_speed_deg_s`.
  int object = 0;    ///< Of kPick: a TrackedObject's id.
  int bin = -1;      ///< Of kPick: an index into [task.bins]; -1 for that of the object's class.
};

/// What the operator and the lesser sensors tell one tick.
struct Signals {
  bool stop = false;  ///< Brake and latch.
  /// Undoes a latched stop, once the robots stand and no drive has a fault. It does so once each
  /// time that it turns true, so a stuck button cannot defeat the Guard.
  bool clear = false;
  bool finish = false;         ///< The run is over: come to rest.
  std::optional<Pose> goal{};  ///< Where a task that is steered from outside should go.

  // Each of these is set only in the tick at which it arrives.
  std::optional<Skeleton> skeleton{};
  std::optional<BeltReading> belt{};
  /// Go on with this law: 0 predictive, 1 csm-velocity, 2 csm-position, 3 look-and-move.
  std::optional<int> law{};
  bool new_target = false;  ///< The cameras now look for another object: forget the old one.

  /// What a vacuum switch or the like says, in every tick in which it can tell.
  std::optional<bool> part_held{};

  std::optional<Order> order{};  ///< Set only in the tick at which it arrives.
};

/// All that one tick may know. Set its members by name: later versions may add some.
struct Inputs : Signals {
  Time time{};
  /// What has arrived since the last tick: whole frames, each frame's sightings side by side.
  FixedVector<Sighting, kMaxSightings> sightings;
  FixedVector<JointState, kMaxRobots> joints;  ///< In the cell file's order.
};

enum class GuardState : std::uint8_t {
  kFree,      ///< The law's command passed unchanged.
  kLimiting,  ///< It was scaled down.
  kWaiting,   ///< Braking or holding, and will resume by itself.
  kStopped,   ///< Braking or holding until cleared.
};

/// Why the Guard acted. Later versions may add to these.
enum class Reason : std::uint8_t {
  kNone,
  kSpeedLimit,
  kAccelerationLimit,
  kJointLimit,
  kWorkspaceLimit,
  kSingularity,
  kOutOfReach,
  kNoTarget,
  kTargetLost,
  kCameraLate,
  kToolMismatch,
  kJointsLate,
  kBadCommand,
  kFinished,
  kOperatorStop,
  kDriveFault,
  kBadJoints,
  kJointsLost,
  kJointJammed,
  kCameraLost,
  kUnstable,
  kSteppingAside,
  kRobotsTooClose,
  kOtherRobot,
  kNotEngaged,
  kPersonLost,
  kTicksEarly,
  kTicksLate,
  kJerkLimit,
  kLagUnknown,
  kComingIn,
  kClockJumped,
};

enum class TargetState : std::uint8_t { kLost, kSeen, kPredicted };

/// As they appear in logs and events.
[[nodiscard]] std::string_view name_of(GuardState state);
[[nodiscard]] std::string_view name_of(Reason reason);
[[nodiscard]] std::string_view name_of(TargetState state);
/// A sentence for the operator.
[[nodiscard]] std::string_view explain(Reason reason);

/// Poses are in the robot's own base frame.
struct RobotOutputs {
  /// Empty until the joints have been read once; a drive is not written to before then.
  JointCommand command;
  std::optional<Pose> tool;  ///< By the encoders.
  std::optional<Pose> goal;
  std::optional<double> error;  ///< From tool to goal as last measured, in metres.
  Joints planned_position;      ///< Empty unless the task follows a plan; likewise the next.
  Joints planned_torque;
  GuardState guard = GuardState::kWaiting;
  Reason reason = Reason::kNone;
  bool at_rest = false;  ///< The command is zero and the drive has had time to obey it.
  double lag =
      0;  ///< The drive's, in seconds: the cell's at first, then refined from the encoders.
};

/// What the task believes of one camera's picture.
struct CameraOutputs {
  bool alive = false;
  std::optional<double> error_px;  ///< From target to where the tool wants it, in the last frame.
  std::optional<Pixel> target;     ///< Where the target should appear in that frame.
  double target_sigma_px = 0;
};

/// Something that the task keeps track of, as it believes it to be now, in the cell's frame.
struct TrackedObject {
  int id = 0;
  int kind = 0;  ///< Which of the colours that the task tells apart.
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Vector3d velocity = Eigen::Vector3d::Zero();
  double sigma = 0;               ///< Of the position, in metres.
  std::optional<Pixel> pixel{};   ///< Where the first camera would see it.
  std::optional<double> angle{};  ///< Of its length, about z from +x.
};

/// An event of the task's. Its words are constants, which last as long as the program.
struct Notice {
  std::string_view name;
  std::string_view text;
  int object = -1;                ///< The id of the object that it is about, if any.
  std::optional<double> value{};  ///< A figure that goes with it, in SI units.
};

/// All that one tick decides.
struct Outputs {
  FixedVector<RobotOutputs, kMaxRobots> robots;
  std::array<CameraOutputs, kMaxCameras> cameras{};
  TargetState target = TargetState::kLost;
  double target_sigma = 0;    ///< The predicted position's standard deviation, in metres.
  bool gain_reduced = false;  ///< The law's gain was too high for the cameras' delay.
  bool task_done = false;
  FixedVector<TrackedObject, 48> objects;  ///< The one that matters most comes first.
  FixedVector<Notice, 8> notices;

  [[nodiscard]] bool stopped() const noexcept;  ///< The Guard has latched a stop.
  [[nodiscard]] bool at_rest() const noexcept;  ///< Every robot is.
};

}  // namespace parvis
