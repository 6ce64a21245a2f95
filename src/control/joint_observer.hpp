#pragma once

#include <vector>

#include "control/heartbeat.hpp"
#include "control/lag_estimator.hpp"
#include "control/robot_model.hpp"

namespace parvis {

/// What the readings have shown of the lag that the cell states.
enum class LagVerdict : std::uint8_t {
  kPlausible,
  kFarOff,
  kEchoed,  ///< The drive reports its commands and not its joints, so the stated lag is trusted.
};

/// Readings that follow the commands sooner than this are taken to be the commands, come back.
[[nodiscard]] double max_echo_lag(const RobotModel& robot) noexcept;

/// Knows the joints now and a moment ago, although readings are coarse and come late.
///
/// It passes the commands through the drive's response, compares each reading with that model at
/// the reading's own time, and adds the smoothed difference to the model's present value. The
/// model's lag follows what a LagEstimator measures.
class JointObserver {
 public:
  explicit JointObserver(RobotModel model);

  /// Call once a tick, and then `commanded` once.
  void update(Time now, const JointState& reading) noexcept;
  /// Returns the command that goes with `velocity`. A position moves on by `step` seconds of it.
  JointCommand commanded(const Joints& velocity, double step) noexcept;
  /// Starts again from the next reading, as after a fault.
  void restart() noexcept { started_ = false; }

  /// Null until the first good reading.
  [[nodiscard]] const RobotState* state() const noexcept { return started_ ? &state_ : nullptr; }
  /// Nothing if `time` is further back than about a second.
  [[nodiscard]] std::optional<Joints> position_at(Time time) const noexcept;
  [[nodiscard]] std::optional<Pose> pose_at(Time time) const noexcept;

  /// Whether the last reading was not finite, or fits no pose.
  [[nodiscard]] bool implausible() const noexcept { return implausible_; }
  [[nodiscard]] const Heartbeat& heartbeat() const noexcept { return heartbeat_; }
  /// How far the worst joint has fallen from what its commands should have done, in radians,
  /// beyond what ringing explains.
  [[nodiscard]] double following_error() const noexcept;

  /// The lag in use, which is RobotState::lag.
  [[nodiscard]] double lag() const noexcept { return lag_; }
  /// How far each joint's true lag may be from it.
  [[nodiscard]] Joints lag_doubt() const noexcept;
  [[nodiscard]] LagVerdict lag_verdict() const noexcept { return verdict_; }
  /// Whether the readings may be the commands, come back.
  [[nodiscard]] bool may_echo() const noexcept {
    return verdict_ == LagVerdict::kEchoed ||
           (model_.mode == DriveMode::kPosition && lag_ < model_.period);
  }

 private:
  struct Moment {
    Time time{};
    Joints set_point;
    Joints modelled;
    Joints estimated;  // with the backlash, but without the offset
    Joints offset;
  };

  void start(Time now, const Joints& position) noexcept;
  Moment& advance(Time now) noexcept;
  void correct(const JointState& reading) noexcept;
  void notice_echo(const Joints& command, const JointState& reading) noexcept;
  void refine_lag(double dt) noexcept;
  void publish() noexcept;
  void track_swing(double dt) noexcept;
  [[nodiscard]] double overshoot() const noexcept;
  [[nodiscard]] Joints error() const noexcept;
  [[nodiscard]] const Moment& moment(std::size_t age) const noexcept;
  [[nodiscard]] std::optional<Joints> recall(Time time, Joints Moment::* what) const noexcept;

  RobotModel model_;
  bool started_ = false;
  bool implausible_ = false;
  Heartbeat heartbeat_;
  RobotState state_;

  LagEstimator estimator_;
  double lag_;

  LagVerdict verdict_ = LagVerdict::kPlausible;
  int echoes_ = 0;  // readings in a row

  Joints command_;
  double command_step_ = 0;
  Joints set_point_;  // the integral of the commanded velocity
  Joints delayed_;    // the same, a dead time ago
  DriveResponse::State modelled_;
  Joints offset_;       // readings - modelled_, smoothed
  Joints slow_offset_;  // the part of it that lasts: a position drive's sag, a velocity's drift
  Joints play_;         // arms - motors, now
  Joints final_play_;   // and once they have reached the set-point
  Joints trail_peak_;   // of late
  Time corrected_{};
  Time last_stamp_{};

  std::vector<Moment> history_;  // a ring
  std::size_t recorded_ = 0;
};

}  // namespace parvis
