#pragma once

#include <vector>

#include "control/torque_loop.hpp"
#include "sim/rig.hpp"

namespace parvis {

/// A robot in torque mode: what its controller is told, and what the simulator builds.
struct TrialRobot {
  RobotModel model;
  SimRobot built;
  bool late = false;  ///< Each torque acts a tick after it was worked out.
};

/// How the joint PID meets a step of its reference, and then a sudden load.
struct StepResponse {
  struct Sample {
    double time = 0;
    Joints error;  ///< The reference less the true angle; before the step is made good, +step.
    Joints torque;
  };

  double step = 0;       ///< Its size.
  double load_time = 0;  ///< When the load comes; the trial lasts twice as long.
  std::vector<Sample> samples;

  /// ∫e², ∫|e| and ∫t|e|, averaged over the joints, with t counted from the step or the load.
  /// The figures are NaN if the joints ran away.
  double ise = 0;
  double iae = 0;
  double itae = 0;
  double overshoot = 0;    ///< As a share of the step.
  double peak_torque = 0;  ///< As a share of the limit.
  double sag = 0;          ///< The greatest error under the load.
  bool steady = false;     ///< The joints end at rest, though perhaps off their reference.
};

/// From the middle of the work box, steps the joints by about 2° and later loads each with a tenth
/// of its torque limit. The PID has `gains`; all else is as in `robot.model`.
[[nodiscard]] StepResponse try_step(const TrialRobot& robot, const PidGains& gains,
                                    std::uint64_t seed);

}  // namespace parvis
