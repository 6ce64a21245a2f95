#pragma once

#include <functional>

#include "calibration/latency_fit.hpp"

namespace parvis {

struct ResponseFit {
  double lag = 0;
  DriveResponse response;
  double rms = 0;  ///< Of what the fit leaves over, in radians.
};

/// The dead time, natural frequency and damping through which the `readings` best follow the
/// commanded `velocities`. `first_order` is fit_lag's result for them, and stands unless a response
/// with more to it explains much more. If the cell has `stated` a second-order one, that is
/// refined.
[[nodiscard]] ResponseFit fit_response(const std::vector<Timed>& velocities,
                                       const std::vector<Timed>& readings,
                                       const TimeFit& first_order, const DriveResponse& stated);

/// The arms' angles, if the motors' are `readings` and there is this much play between them.
[[nodiscard]] std::vector<Timed> behind_backlash(std::vector<Timed> readings, double backlash);

/// The motors' angles, if they follow `commands` with a first-order lag.
[[nodiscard]] std::vector<Timed> behind_lag(std::vector<Timed> commands, double lag);

/// The backlash, up to 2°, for which `misfit` is least: a mean square. 0 unless that is clearly
/// less than it is without any.
[[nodiscard]] double fit_backlash(const std::function<double(double)>& misfit);

}  // namespace parvis
