#pragma once

#include <vector>

#include "optics/view.hpp"
#include "parvis/control/tick.hpp"
#include "tracking/motion_filter.hpp"

namespace parvis {

/// One object in one picture.
struct ImagePoint {
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  double radius_px = 0;
  double sigma_px = 0;
};

/// The centre of the first object in `frame` that has this role.
[[nodiscard]] std::optional<ImagePoint> find_image_point(std::span<const Sighting> frame,
                                                         Role role) noexcept;

/// What one frame showed, and where the encoders put the tool's marker when it was taken.
struct FrameObservation {
  int camera = 0;
  Time time{};
  std::optional<ImagePoint> target;
  std::optional<ImagePoint> tool;
  Eigen::Vector3d marker = Eigen::Vector3d::Zero();
  double marker_speed = 0;
};

/// How far away the target is: one camera alone cannot tell.
struct DepthRule {
  enum class Kind {
    kStereo,
    kHeight,  ///< Its centre is at `z`.
    kTable,   ///< It is a ball that lies on a table at `z`.
    kSize,    ///< It is a ball of this `radius`, whose image shrinks as 1 / distance.
    kMap,     ///< Its centre is at z + slope / radius_px.
  };
  Kind kind = Kind::kStereo;
  double z = 0;
  double radius = 0;
  double slope = 0;
};

struct EstimatorOptions {
  DepthRule depth;
  FilterOptions filter;
  /// Where the tool's marker should be, from the target.
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
  Eigen::Vector3d guess = Eigen::Vector3d::Zero();  ///< Somewhere in the working space.
  double stamp_sigma = 0.5e-3;
  double timeout = 1;          ///< Unseen for this long, the target is lost.
  double max_sigma = 0.05;     ///< And likewise when it is more uncertain than this.
  double max_mismatch = 0.03;  ///< Between the tool's marker as seen and as the encoders have it.
};

/// Finds the target in the robot's own coordinates, at any time, from late sightings.
///
/// Each sighting updates one 3D filter at its own capture time. Each sighting of the tool's
/// marker is compared with the encoders at that time, and the difference, smoothed, is taken off
/// the target's pixels: what shifts both, such as a nudged camera, then has no effect.
class TargetEstimator {
 public:
  TargetEstimator(std::vector<View> views, const EstimatorOptions& options);

  /// Returns whether the frame held the target, as opposed to nothing or something else.
  bool observe(const FrameObservation& observation, Time now) noexcept;
  /// Call once a tick, after the frames. It judges whether the target is still known.
  void advance(Time now) noexcept;

  [[nodiscard]] TargetState state() const noexcept { return state_; }
  [[nodiscard]] bool ever_seen() const noexcept { return ever_seen_; }
  [[nodiscard]] bool tool_mismatch() const noexcept;
  /// These two have a meaning unless the target is lost.
  [[nodiscard]] MotionState predict(Time time) const noexcept { return filter_.predict(time); }
  [[nodiscard]] double sigma() const noexcept { return sigma_; }

  /// While one camera has seen the target for a while and no track can start: the point of that
  /// camera's ray that is nearest to `point`.
  [[nodiscard]] std::optional<Eigen::Vector3d> on_lone_ray(Eigen::Vector3d point) const noexcept;

  /// From where the tool's marker was to where it should have been, in the latest frames.
  [[nodiscard]] std::optional<double> measured_error() const noexcept { return error_; }
  [[nodiscard]] const CameraOutputs& outputs(int camera) const noexcept {
    return cameras_[camera].outputs;
  }
  /// Where `camera` sees `point`, with the correction from the tool's marker.
  [[nodiscard]] Eigen::Vector2d pixel_of(int camera, const Eigen::Vector3d& point) const noexcept;
  [[nodiscard]] const std::vector<View>& views() const noexcept { return views_; }
  [[nodiscard]] const EstimatorOptions& options() const noexcept { return options_; }
  [[nodiscard]] bool stereo() const noexcept {
    return options_.depth.kind == DepthRule::Kind::kStereo;
  }

 private:
  struct PerCamera {
    Eigen::Vector2d bias = Eigen::Vector2d::Zero();
    double bias_weight = 0;  // seconds of evidence, up to the time constant
    Time bias_time{};
    Eigen::Vector2d last_surprise = Eigen::Vector2d::Zero();
    int like_surprises = 0;
    int mismatches = 0;

    std::optional<FrameObservation> latest;  // the last one with a target in it
    std::optional<Time> accepted;            // when one last arrived that the filter took
    std::optional<Time> shown_since;         // the first of an unbroken run of frames with a target
    bool sees = false;
    Eigen::Vector2d error = Eigen::Vector2d::Zero();
    CameraOutputs outputs;
  };

  void learn_bias(const FrameObservation& observation) noexcept;
  bool start_track(const FrameObservation& observation, Time now) noexcept;
  bool update_track(const FrameObservation& observation) noexcept;
  void measure_error(const FrameObservation& observation) noexcept;
  [[nodiscard]] std::optional<double> height(int camera,
                                             const ImagePoint& image_point) const noexcept;
  /// The prediction, kept where the views are still sound.
  [[nodiscard]] Eigen::Vector3d expected(Time time) const noexcept;

  std::vector<View> views_;
  EstimatorOptions options_;
  std::vector<PerCamera> cameras_;
  MotionFilter filter_;
  Time track_start_{};
  TargetState state_ = TargetState::kLost;
  bool ever_seen_ = false;
  double sigma_ = 0;
  std::optional<double> error_;
};

}  // namespace parvis
