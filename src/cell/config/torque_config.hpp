#pragma once

#include "cell/config/robot_config.hpp"
#include "control/joint_pid.hpp"

namespace parvis {

struct RobotModel;

/// A PID by what it does to a joint of inertia J: P = J ω², D = 2 ζ J ω, I = P ω · integral.
struct LoopShape {
  double frequency = 0;  ///< ω, in rad/s.
  double damping = 0;    ///< ζ.
  double integral = 0;
  double filter = 0;  ///< In seconds.

  /// What a cell without gains gets: soft enough for any robot whose masses are roughly right.
  [[nodiscard]] static LoopShape cautious(double period);
  [[nodiscard]] PidGains gains(double inertia, int joints) const;
};

/// Sets `model.torque` from the table `pid` of `drive`, if the model's mode is kTorque. Throws
/// InputError.
void read_torque_options(const Section& root, const Section& drive, const RobotConfig& robot,
                         RobotModel& model);

}  // namespace parvis
