#pragma once

#include <memory>

#include "control/follow/frame_observation.hpp"
#include "control/servo.hpp"

namespace parvis {

class TargetEstimator;

struct LawOptions {
  double gain = 3.1;         ///< Of csm-velocity, in 1/s.
  bool feedforward = true;   ///< Whether to use the target's velocity.
  double pixel_drift = 200;  ///< The process noise of csm-velocity's filters, in px/s per √s.
  double servo_gain = 80;    ///< Of the inner loop, in 1/s.
  double move_time = 0.12;   ///< The shortest cubic of look-and-move.
};

/// What a law may look at in a tick in which the target is known.
struct LawInputs {
  const RobotState& robot;
  const TargetEstimator& target;
  /// The platform's goal for this moment, kept within the work box.
  const TrajectoryPoint& goal;
  /// From a point that the tool's marker should be at to the platform's centre.
  Eigen::Vector3d marker_to_platform;
  /// The average age of what the slowest camera has shown, in seconds.
  double image_age = 0;
  bool fresh = false;                 ///< A frame has come in this tick.
  std::optional<double> resonance{};  ///< Of the robot's frame, in rad/s.
};

/// Turns what is known of the target into joint velocities. None allocates or throws in a tick.
class Law {
 public:
  virtual ~Law() = default;

  /// Sees every frame, after the estimator. A target that the estimator refused is left out.
  virtual void observe(const FrameObservation& /*observation*/,
                       const TargetEstimator& /*target*/) noexcept {}
  /// Empty to hold still.
  [[nodiscard]] virtual Joints step(const LawInputs& inputs) noexcept = 0;
  /// Called in place of `step` while the target is lost.
  virtual void pause() noexcept {}
  /// Whether the last step used less gain than was asked for, to stay stable.
  [[nodiscard]] virtual bool gain_reduced() const noexcept { return false; }
};

using LawMaker = std::unique_ptr<Law> (*)(const RobotModel&, int cameras, const LawOptions&);

[[nodiscard]] std::unique_ptr<Law> make_predictive_law(const RobotModel& model, int cameras,
                                                       const LawOptions& options);
[[nodiscard]] std::unique_ptr<Law> make_csm_velocity_law(const RobotModel& model, int cameras,
                                                         const LawOptions& options);
[[nodiscard]] std::unique_ptr<Law> make_csm_position_law(const RobotModel& model, int cameras,
                                                         const LawOptions& options);
[[nodiscard]] std::unique_ptr<Law> make_look_and_move_law(const RobotModel& model, int cameras,
                                                          const LawOptions& options);

}  // namespace parvis
