#include "control/follow/law.hpp"
#include "control/follow/target_estimator.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr std::size_t kLocalSamples = 24;
constexpr double kLocalWeight = 5;
// A marker that moves faster is blurred, and its sample suffers from any error of the stamp.
constexpr double kMaxSampleSpeed = 0.15;

/// Classic camera-space manipulation (§3 of doi 10.3390/s22197323): refit the views near the
/// target, with the samples of the tool taken on the way there; find the point that they put at
/// the target's pixels; and go to it. It predicts nothing, so it trails a moving target.
class CsmPositionLaw final : public Law {
 public:
  CsmPositionLaw(const RobotModel& model, int cameras, const LawOptions& options)
      : servo_(model, options.servo_gain), cameras_(cameras) {}

  void observe(const FrameObservation& observation,
               const TargetEstimator& target) noexcept override {
    PerCamera& camera = cameras_[observation.camera];
    if (observation.tool && observation.marker_velocity.norm() < kMaxSampleSpeed) {
      camera.local[camera.sampled++ % kLocalSamples] = {observation.marker,
                                                        observation.tool->pixel};
    }
    camera.sees = observation.target && target.state() != TargetState::kLost;
    if (!camera.sees) return;

    const Vector3d near = target.predict(observation.time).position;
    const std::span local(camera.local.data(), std::min(camera.sampled, kLocalSamples));
    camera.view = target.views()[observation.camera].refit(near, local, kLocalWeight);
    camera.pixel = observation.target->pixel;

    FixedVector<Ray<LinearView>, kMaxCameras> rays;
    for (const PerCamera& each : cameras_) {
      if (each.sees) rays.push_back({&each.view, each.pixel});
    }
    const auto z = target.stereo() ? std::nullopt : std::optional(near.z());
    if (const auto point = triangulate(rays, near, z)) marker_ = *point + target.options().offset;
  }

  Joints step(const LawInputs& inputs) noexcept override {
    if (!marker_) return {};
    const Pose goal = servo_.model().mechanism->pose_at(*marker_ + inputs.marker_to_platform);
    return servo_.follow_pose(inputs.robot, at_rest(goal));
  }

  void pause() noexcept override { marker_.reset(); }

 private:
  struct PerCamera {
    std::array<ViewSample, kLocalSamples> local;
    std::size_t sampled = 0;
    bool sees = false;
    LinearView view;
    Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  };

  Servo servo_;
  std::vector<PerCamera> cameras_;
  std::optional<Vector3d> marker_;  // where the tool's marker should go
};

}  // namespace

std::unique_ptr<Law> make_csm_position_law(const RobotModel& model, int cameras,
                                           const LawOptions& options) {
  return std::make_unique<CsmPositionLaw>(model, cameras, options);
}

}  // namespace parvis
