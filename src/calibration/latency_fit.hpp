#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "control/drive_response.hpp"

namespace parvis {

/// Up to three values at one moment, in seconds. Unused ones are 0.
struct Timed {
  double time = 0;
  Eigen::Vector3d value = Eigen::Vector3d::Zero();
};

struct TimeFit {
  double seconds = 0;
  double sigma = 0;
  double rms = 0;                      ///< Of what the fit leaves over, in the unit of the values.
  std::vector<Eigen::Vector2d> curve;  ///< That RMS against the time tried.
  std::string rejection;               ///< Why `seconds` must not be used; empty if it may.
};

/// A value in the unit that its key names.
struct NamedValue {
  std::string key;
  double value = 0;
};

/// A fitted delay or lag, under the cell's key for it.
struct NamedTime {
  std::string key;
  double before = 0;
  TimeFit fit;
  std::vector<NamedValue> details{};  ///< Other keys that were found along with it.
};

/// What is left of `seen`, as columns, by the best affine function of `cause`, `delay` earlier, and
/// of the time, which takes up a drift.
[[nodiscard]] Eigen::MatrixXd unexplained(const std::vector<Timed>& cause,
                                          const std::vector<Timed>& seen, double delay);

/// How joints follow the commanded `velocities`, but for the dead time.
[[nodiscard]] std::vector<Timed> response_to(const std::vector<Timed>& velocities,
                                             const DriveResponse& response, double lag);

/// The d from -0.3 to 1 s with which pixel(t) = A pose(t - d) + b fits best, for some A and b: over
/// a small motion every camera is affine, so it needs no calibration. `poses` rise in time.
[[nodiscard]] TimeFit fit_delay(const std::vector<Timed>& poses, const std::vector<Timed>& pixels);

/// The τ of the first-order lag through which the joints' `readings` best follow the commanded
/// `velocities`, each of which holds until the next. A gain and a drift are fitted along with it.
[[nodiscard]] TimeFit fit_lag(const std::vector<Timed>& velocities,
                              const std::vector<Timed>& readings);

}  // namespace parvis
