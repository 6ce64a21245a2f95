#pragma once

#include <vector>

#include "control/follow/bystanders.hpp"
#include "control/follow/estimator_options.hpp"
#include "optics/view.hpp"
#include "parvis/control/tick.hpp"
#include "tracking/motion_filter.hpp"

namespace parvis {

/// Finds the target in the robot's own coordinates, at any time, from late sightings.
///
/// Of each frame's candidates it takes the one that suits the target in place and size, and updates
/// one 3D filter with it at its own capture time. A track starts on the candidates that the cameras
/// best agree about, and is taken up again in the same way when a camera has lost it. All times are
/// on the clock of FrameObservation::time.
class TargetEstimator {
 public:
  TargetEstimator(std::vector<View> views, const EstimatorOptions& options);

  /// How far from its prediction the target appears, if it is being tracked and is in the frame.
  [[nodiscard]] std::optional<Eigen::Vector2d> shift_in(
      const FrameObservation& observation) noexcept;
  /// Sets `observation.target` if the frame held the target, as opposed to something else.
  void observe(FrameObservation& observation, Time now) noexcept;
  /// Call once a tick, after the frames. It judges whether the target is still known.
  void advance(Time now) noexcept;

  [[nodiscard]] TargetState state() const noexcept { return state_; }
  [[nodiscard]] bool ever_seen() const noexcept { return ever_seen_; }
  /// These two have a meaning unless the target is lost.
  [[nodiscard]] MotionState predict(Time time) const noexcept { return filter_.predict(time); }
  [[nodiscard]] double sigma() const noexcept { return sigma_; }

  /// While one camera has seen the target for a while and no track can start: the point of that
  /// camera's ray that is nearest to `point`.
  [[nodiscard]] std::optional<Eigen::Vector3d> on_lone_ray(Eigen::Vector3d point) const noexcept;

  /// Whether for a while no track has started, although a camera sees something that may be the
  /// target near `point`: another camera may then have it behind what is there.
  [[nodiscard]] bool may_be_behind(const Eigen::Vector3d& point) const noexcept;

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
  static constexpr double kSizeSigma = 0.1;  // of a radius, as a logarithm
  struct PerCamera {
    PictureCorrection correction;
    Candidates candidates;  // of the last frame that had any
    Candidates before;      // and of the one before it
    Time time{};
    Bystanders bystanders;
    double radius = 0;         // of the target, in metres, as this camera sees it; 0 if not known
    double radius_weight = 0;  // in clear sightings

    std::optional<ImagePoint> taken;  // the last that the filter took, and when it was exposed
    Time taken_time{};
    Eigen::Vector3d taken_point = Eigen::Vector3d::Zero();  // where the target was expected then
    /// The part of this camera's pixel that no point in space explains along with the others'.
    Eigen::Vector2d disagreement = Eigen::Vector2d::Zero();
    double usual_sigma = 0;
    double usual_miss = 0;  // the variance of a sighting about its prediction
    Eigen::Vector2d surprise = Eigen::Vector2d::Zero();  // the last miss, if it was far more
    std::optional<Time> accepted;                        // when `taken` arrived
    std::optional<Time> shown_since;  // the first of an unbroken run of frames with candidates
    bool sees = false;
    bool doubted = false;
    Eigen::Vector2d error = Eigen::Vector2d::Zero();
    CameraOutputs outputs;
  };
  /// A candidate of one camera, and a point in space that the others see it at too.
  struct Match {
    const ImagePoint* candidate = nullptr;
    int other = 0;
    const ImagePoint* partner = nullptr;
    Eigen::Vector3d point = Eigen::Vector3d::Zero();
    double cost = 0;  // about a squared number of sigmas
  };

  /// The view's pixel for a picture's.
  [[nodiscard]] Ray<View> ray_of(int camera, const ImagePoint& image_point) const noexcept;
  /// The log of its size over the target's at `point`; 0 if that is not known.
  [[nodiscard]] double size_error(int camera, const ImagePoint& image_point,
                                  const Eigen::Vector3d& point) const noexcept;
  /// The most by which a size may exceed the target's, as a logarithm.
  [[nodiscard]] double size_tolerance(int camera) const noexcept;
  [[nodiscard]] const ImagePoint* choose(int camera, const Candidates& candidates,
                                         Time time) const noexcept;
  [[nodiscard]] std::optional<Match> match(int camera, const ImagePoint& candidate, int other,
                                           const ImagePoint& partner) const noexcept;
  [[nodiscard]] std::optional<Match> best_match(int camera) const noexcept;
  [[nodiscard]] bool unbeatable() const noexcept;
  /// The candidate on which a track has been started, if any.
  const ImagePoint* look_for_track(int camera, const ImagePoint* chosen, Time now) noexcept;
  /// What to add to the sigma of a sighting that misses its prediction by `miss`.
  [[nodiscard]] double doubt_of(int camera, const ImagePoint& image_point,
                                const Eigen::Vector2d& miss) noexcept;
  bool update_track(const FrameObservation& observation, const ImagePoint& image_point) noexcept;
  void learn_disagreement(int camera) noexcept;
  void measure_error(const FrameObservation& observation) noexcept;
  [[nodiscard]] std::optional<double> height(int camera,
                                             const ImagePoint& image_point) const noexcept;
  /// The prediction, kept where the views are still sound.
  [[nodiscard]] Eigen::Vector3d expected(Time time) const noexcept;
  [[nodiscard]] Eigen::Vector3d near_guess(const Eigen::Vector3d& point) const noexcept;

  std::vector<View> views_;
  EstimatorOptions options_;
  std::vector<PerCamera> cameras_;
  MotionFilter filter_;
  Time track_start_{};
  double track_cost_ = 0;  // the least of its matches
  int rival_frames_ = 0;
  TargetState state_ = TargetState::kLost;
  bool ever_seen_ = false;
  double sigma_ = 0;
  std::optional<double> error_;
};

}  // namespace parvis
