#include "control/follow/law.hpp"
#include "control/follow/target_estimator.hpp"
#include "tracking/pixel_filter.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// ė = -K e(t - T) rings for K T near 1, and diverges beyond π/2.
constexpr double kMaxGainTimesDelay = 0.8;

/// Velocity control in camera space (Loredo et al., doi 10.3390/s22197323, eq. 26):
///   q̇ = Jq⁻¹ Jx Jcsm⁺ [K (s* - s) + ṡ*].
/// s and s* come from the same frame, ṡ* from a constant-velocity Kalman filter on each camera's
/// pixels, and Jcsm from views refitted with the weight on the samples near the target.
class CsmVelocityLaw final : public Law {
 public:
  CsmVelocityLaw(RobotModel model, int cameras, const LawOptions& options)
      : model_(std::move(model)),
        options_(options),
        cameras_(cameras, PerCamera{PixelFilter(options.pixel_drift)}) {}

  void observe(const FrameObservation& observation,
               const TargetEstimator& target) noexcept override {
    PerCamera& camera = cameras_[observation.camera];
    if (const auto& image_point = observation.target) {
      camera.filter.update(observation.time, {image_point->pixel.x(), image_point->pixel.y()},
                           image_point->sigma_px);
    }
    camera.time = observation.time;
    camera.usable =
        camera.filter.started() && target.state() != TargetState::kLost &&
        to_seconds(observation.time - camera.filter.last_time()) < target.options().timeout;
    if (!camera.usable) return;

    const Vector3d point = target.predict(observation.time).position;
    const Vector3d goal = point + target.options().offset;
    const LinearView view = target.views()[observation.camera].refit(point);
    const PixelEstimate estimate = camera.filter.predict(observation.time);

    // Where a marker is hidden, its filter or the encoders stand in.
    const Vector2d seen = observation.target ? observation.target->pixel
                                             : Vector2d(estimate.position.u, estimate.position.v);
    const Vector2d tool = observation.tool
                              ? observation.tool->pixel
                              : target.pixel_of(observation.camera, observation.marker);
    camera.error = seen + view.project(goal) - view.project(point) - tool;
    camera.velocity = {estimate.velocity.u, estimate.velocity.v};
    camera.J = view.jacobian(goal);
  }

  Joints step(const LawInputs& inputs) noexcept override {
    const RobotState& robot = inputs.robot;
    const double gain =
        std::min(options_.gain, kMaxGainTimesDelay / (inputs.image_age + model_.lag));
    gain_reduced_ = gain < options_.gain;
    const double feedforward = options_.feedforward ? 1 : 0;

    MotionSolver solver;
    for (const PerCamera& camera : cameras_) {
      const bool recent = to_seconds(robot.time - camera.time) < 4 * inputs.image_age;
      if (camera.usable && recent) {
        solver.add(camera.J, gain * camera.error + feedforward * camera.velocity);
      }
    }
    const Mechanism& mechanism = *model_.mechanism;
    const Pose error = inputs.goal.position - robot.pose;
    const Pose by_encoders = gain * error + feedforward * inputs.goal.velocity;
    if (!inputs.target.stereo()) solver.fix_z(mechanism.position_of(by_encoders).z());
    const auto velocity = solver.solve();
    if (!velocity) return {};

    // The pictures say nothing of the platform's turn, so that is left to the encoders too.
    const Pose turn = by_encoders - mechanism.pose_at(mechanism.position_of(by_encoders));
    return mechanism.jacobians(robot.position, robot.pose)
        .joint_velocity(mechanism.pose_at(*velocity) + turn);
  }

  [[nodiscard]] bool gain_reduced() const noexcept override { return gain_reduced_; }

 private:
  struct PerCamera {
    PixelFilter filter;
    bool usable = false;
    Time time{};
    Vector2d error = Vector2d::Zero();
    Vector2d velocity = Vector2d::Zero();
    ImageJacobian J = ImageJacobian::Zero();
  };

  RobotModel model_;
  LawOptions options_;
  std::vector<PerCamera> cameras_;
  bool gain_reduced_ = false;
};

}  // namespace

std::unique_ptr<Law> make_csm_velocity_law(const RobotModel& model, int cameras,
                                           const LawOptions& options) {
  return std::make_unique<CsmVelocityLaw>(model, cameras, options);
}

}  // namespace parvis
