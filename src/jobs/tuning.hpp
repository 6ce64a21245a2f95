#pragma once

#include <string>

#include "core/job_monitor.hpp"
#include "jobs/step_trial.hpp"

namespace parvis {

struct TuningOptions {
  double StepResponse::* criterion = &StepResponse::itae;
  double overshoot = 0.1;  ///< The most, as a share of the step.
  double current = 0.9;    ///< The most, as a share of the limit.
  std::uint32_t seed = 1;
};

struct TuningResult {
  struct Check {
    std::string robot;  ///< How it differs from the cell's.
    StepResponse response;
  };

  PidGains gains;
  StepResponse before;
  StepResponse after;
  /// The peak of 1 / |1 + L|. At 2, the gain margin is at least 2 and the phase margin 29°.
  double sensitivity = 0;
  std::vector<double> history;  ///< The best criterion of each generation; NaN if none is allowed.
  std::vector<Check> checks;
  std::string rejection;  ///< Why the gains must not be used, if so.
};

/// The peak sensitivity of the PID about a rigid joint of this inertia, with a torque that comes
/// `delay` seconds after the angle was read.
[[nodiscard]] double peak_sensitivity(const PidGains& gains, double inertia, double delay);

/// Searches for the gains with the best step response that keep within the limits of `options`,
/// have a margin of stability, and make little of one encoder count. Then tries them on robots that
/// differ from the model. `stage` names the work for `monitor`.
[[nodiscard]] TuningResult tune_gains(const TrialRobot& robot, const TuningOptions& options,
                                      const std::string& stage, JobMonitor& monitor);

}  // namespace parvis
