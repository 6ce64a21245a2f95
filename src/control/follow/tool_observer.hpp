#pragma once

#include <vector>

#include "control/follow/estimator_options.hpp"
#include "control/follow/marker_chooser.hpp"
#include "control/follow/resonance_finder.hpp"
#include "control/follow/scenery.hpp"
#include "control/joint_observer.hpp"
#include "optics/view.hpp"
#include "tracking/frame_clock.hpp"

namespace parvis {

/// Learns from the tool's marker what the encoders, the views and the time stamps have wrong.
///
/// One Kalman filter holds each joint's offset and backlash, and each camera's shift, roll, delay
/// and rolling shutter. A sighting of the marker is compared with the encoders at its own time, so
/// the cameras' delay is in no loop. The robot's part corrects the robot's state, and the cameras'
/// part their pictures. A sudden jump is held back until it has lasted, and is then put down to the
/// camera if the target jumped with it, or else to the joints.
class ToolObserver {
 public:
  /// `marker` is from the platform's centre, and `depth` is the target's rule.
  ToolObserver(const RobotModel& robot, std::vector<View> views, Eigen::Vector3d marker,
               const DepthRule& depth, ToolOptions options);

  /// Call once a tick, before the frames.
  void advance(const RobotState& robot) noexcept;

  /// Call these two for each frame. The first finds the frame's time and the target's candidates.
  [[nodiscard]] FrameObservation prepare(std::span<const Sighting> frame,
                                         Outputs& outputs) noexcept;
  /// `target_shift` is how far from its prediction the target appears, if that is known. Returns
  /// whether the frame can be trusted.
  bool observe(std::span<const Sighting> frame, const JointObserver& joints,
               const std::optional<Eigen::Vector2d>& target_shift, FrameObservation& observation,
               Outputs& outputs) noexcept;

  /// The robot as it really is, for a law to steer towards `goal`: its destination is short by the
  /// backlash that the motors must take up on their way there.
  [[nodiscard]] RobotState corrected(const RobotState& robot,
                                     const std::optional<Pose>& goal) noexcept;
  /// From the platform's centre by the encoders to where it really is.
  [[nodiscard]] const Eigen::Vector3d& shift() const noexcept { return shift_; }
  /// How far half of one joint's backlash moves the tool.
  [[nodiscard]] double play() const noexcept { return play_; }
  /// What the cameras' common clock shows at `time`. It is late by their mean delay, so that
  /// learning that delay does not disturb a track.
  [[nodiscard]] Time camera_time(Time time) const noexcept;
  /// The frequency at which the robot's frame rings, in rad/s, if it has been seen to.
  [[nodiscard]] std::optional<double> resonance() const noexcept { return resonance_.frequency(); }
  [[nodiscard]] bool mismatch() const noexcept;
  /// When a camera last saw the marker where it should be, if ever.
  [[nodiscard]] const std::optional<Time>& last_agreed() const noexcept { return agreed_; }
  /// With the fitted mechanism.
  [[nodiscard]] const RobotModel& model() const noexcept { return model_; }

 private:
  /// Each camera's states, which follow the joints' offsets and backlashes.
  enum CameraState { kShift = 0, kRoll = 2, kDelay, kReadout, kStampShare, kCameraStates };

  struct PerCamera {
    FrameClock clock;
    FrameClock::Reading frame;
    Eigen::Vector2d centre = Eigen::Vector2d::Zero();
    double height = 0;
    MarkerChooser chooser;
    Scenery scenery;
    std::optional<Time> agreed;

    Eigen::Vector2d last_miss = Eigen::Vector2d::Zero();
    Eigen::Vector2d mean_miss = Eigen::Vector2d::Zero();
    double scatter = 0;  // the variance of each coordinate from frame to frame
    int surprises = 0;   // these two count frames in a row
    int like_surprises = 0;
  };
  struct GapRecord {
    Time time{};
    Joints side;
  };
  /// The marker as the present states put it in a frame.
  struct Expectation {
    Time time{};
    Eigen::Vector3d point;
    Eigen::Vector3d velocity;
    Eigen::Vector3d stray = Eigen::Vector3d::Zero();  // how far motors without encoders may be off
    Joints side;
    Joints correction;  // of the joints' readings
    Jacobians jacobians;
    PositionJacobian by_joints;
    ImageJacobian J;
    double scale = 0;
    Eigen::Vector2d pixel;
  };

  [[nodiscard]] int index(int camera, CameraState state) const noexcept {
    return 2 * joint_count_ + kCameraStates * camera + state;
  }
  [[nodiscard]] Joints backlash() const noexcept;
  /// By the camera that knows it best.
  [[nodiscard]] double marker_radius() const noexcept;
  [[nodiscard]] Joints crank_angles(const Joints& q_and_offset, const Joints& side,
                                    const PositionJacobian& by_joints) const noexcept;
  [[nodiscard]] Time exposure_time(int camera) const noexcept;
  [[nodiscard]] Joints side_at(Time time) const noexcept;
  void fill_in(FrameObservation& observation) const noexcept;
  [[nodiscard]] std::optional<Expectation> expect(const FrameObservation& observation,
                                                  const JointObserver& joints) const noexcept;
  void add_offset_variance(double variance, const Expectation& expected) noexcept;
  void let_drift(int camera, const Expectation& expected) noexcept;
  void linearize(int camera, const Expectation& expected) noexcept;
  [[nodiscard]] Eigen::Matrix2d miss_covariance(int camera, const ImagePoint& seen,
                                                const Expectation& expected) noexcept;
  [[nodiscard]] bool camera_is_to_blame(int camera, const Eigen::Vector2d& miss,
                                        const std::optional<Eigen::Vector2d>& shift) const noexcept;
  [[nodiscard]] bool others_agree(int camera) const noexcept;
  /// Counts a surprise, and returns whether there have been enough to act on.
  [[nodiscard]] bool has_lasted(int camera, const Eigen::Vector2d& miss, bool of_camera) noexcept;
  /// These two make room in the states for a jump. `doubt` is a share of it.
  void admit_camera_jump(int camera, const Eigen::Vector2d& jump, double doubt,
                         Outputs& outputs) noexcept;
  void admit_joint_jump(int camera, const Eigen::Vector2d& miss,
                        const Expectation& expected) noexcept;
  void update(int camera, const ImagePoint& seen, const Expectation& expected) noexcept;
  void report(const Expectation& expected, Outputs& outputs) noexcept;

  RobotModel model_;
  std::shared_ptr<const Mechanism> nominal_;
  std::vector<View> views_;
  ToolOptions options_;
  Eigen::Vector3d marker_;
  DepthRule depth_;
  int joint_count_;
  std::vector<PerCamera> cameras_;
  ResonanceFinder resonance_;

  Eigen::VectorXd x_;
  Eigen::MatrixXd P_;
  Eigen::Matrix2Xd H_;
  Eigen::MatrixX2d PHt_;
  std::optional<Time> updated_;
  std::optional<Time> agreed_;
  bool delay_reported_ = false;
  std::optional<Time> jolted_;  // when the joints last seemed to jump, and their offsets before
  Joints unjolted_;

  std::array<Joints, 2> smoothed_offset_;  // by one stage, and by two
  Joints last_position_;
  std::vector<GapRecord> gaps_;  // a ring
  std::size_t recorded_ = 0;
  double play_ = 0;
  Joints goal_side_;
  Joints last_goal_;  // empty without a goal
  Eigen::Vector3d shift_ = Eigen::Vector3d::Zero();
};

}  // namespace parvis
