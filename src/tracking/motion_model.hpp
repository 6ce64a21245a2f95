#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace parvis {

/// What a filter expects the target to keep constant.
enum class MotionModel {
  kAuto,          ///< Mixes the others, and expects stops, corners and bounces too.
  kVelocity,      ///< Its velocity.
  kAcceleration,  ///< Its acceleration.
  kTurn,          ///< Its speed and rate of turn, in any plane.
  kBallistic,     ///< Free fall.
};

inline constexpr std::array kSingleModels{MotionModel::kVelocity, MotionModel::kAcceleration,
                                          MotionModel::kTurn, MotionModel::kBallistic};

/// "auto", "velocity" and so on, in the order of the enumeration.
[[nodiscard]] const std::vector<std::string>& motion_model_names();
[[nodiscard]] const std::string& name_of(MotionModel model);
/// In any letter case. Throws InputError, with a suggestion, for an unknown name.
[[nodiscard]] MotionModel motion_model_named(std::string_view name);

/// Whether the model's process noise drives the acceleration rather than the velocity.
[[nodiscard]] constexpr bool drifts_in_acceleration(MotionModel model) noexcept {
  return model == MotionModel::kAcceleration || model == MotionModel::kTurn;
}

/// The range of FilterOptions::drift that users may give.
inline constexpr double kMinDrift = 1e-12;
inline constexpr double kMaxDrift = 1e6;

struct FilterOptions {
  MotionModel model = MotionModel::kAuto;
  /// The process noise, √Q: how far (1σ) the velocity in m/s, or the acceleration in m/s², wanders
  /// in one second. With it the filter is one plain Kalman filter; without, it finds the level by
  /// itself. kAuto ignores it.
  std::optional<double> drift;
  /// Whether to correct the measurements' sigmas by the scatter that they really show.
  bool adapt_noise = true;
  /// That correction never scales a sigma by less than this.
  double min_noise_scale = 0.3;
  /// The target keeps the z that it started with, and free fall is along -y.
  bool planar = false;
  /// A measurement further than this many sigmas from every hypothesis is an outlier.
  double gate = 6;
  /// This many outliers in a row that agree with each other mean that the target has jumped.
  int outliers_to_restart = 3;
};

enum class UpdateResult {
  kAccepted,
  kStarted,  ///< It began a track: the first one, or a new one after a jump.
  kOutlier,  ///< Outside the gate, or not finite. The estimate is unchanged.
  kTooLate,  ///< Older than the filter's history. The estimate is unchanged.
};

}  // namespace parvis
