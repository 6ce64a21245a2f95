// The public functions of this layer, on top of what the program uses.

#include <fmt/core.h>

#include "calibration/camera_file.hpp"
#include "calibration/geometry_fit.hpp"
#include "core/warning_log.hpp"
#include "parvis/calibration/kinematic_calibration.hpp"
#include "parvis/calibration/lens_file.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

LensFile read_lens_file(const std::filesystem::path& path, const std::string& camera) {
  JobMonitor silent;
  WarningLog log(silent);
  return {load_lens(path, log, camera), log.warnings()};
}

KinematicCalibration calibrate_kinematics(const RobotGeometry& nominal,
                                          std::span<const Joints> joints,
                                          std::span<const Pose> poses,
                                          const KinematicCalibrationOptions& options) {
  if (type_of(nominal).joint_count() != kMaxLegs) {
    throw InputError("only three joints can be calibrated; leave the wrist out");
  }
  if (joints.size() != poses.size()) {
    throw InputError(fmt::format("there are {} rows of joint angles, but {} poses", joints.size(),
                                 poses.size()));
  }
  std::vector<RobotSample> samples;
  for (int i = 0; i < std::ssize(joints); ++i) {
    const auto sound = [](const RobotVector& v) { return v.size() == kMaxLegs && v.allFinite(); };
    if (!sound(joints[i]) || !sound(poses[i])) {
      throw InputError(
          fmt::format("sample {}: its joints and its pose need 3 finite numbers each", i));
    }
    samples.push_back({joints[i], poses[i], i + 1});
  }
  const GeometryFit fit = fit_geometry(nominal, samples, {.free_frame = options.free_frame});
  if (!fit.rejection.empty()) throw JobError("the calibration was rejected: " + fit.rejection);

  KinematicCalibration result{fit.geometry,      {}, fit.X_BM,    fit.holdout_before,
                              fit.holdout_after, {}, fit.warnings};
  for (const auto& [key, value] : geometry_keys(fit.geometry)) {
    result.overrides.push_back(fmt::format("robot.{}={}", key, value));
  }
  for (int i = 0; i < std::ssize(fit.errors); ++i) {
    if (fit.errors[i].outlier) result.outliers.push_back(i);
  }
  return result;
}

}  // namespace parvis
