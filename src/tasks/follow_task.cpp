#include "tasks/follow_task.hpp"

#include "control/laws.hpp"
#include "parvis/core/units.hpp"
#include "tasks/swing_detector.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

class FollowTask final : public Task {
 public:
  FollowTask(const RobotModel& robot, std::vector<View> views, const FollowOptions& options)
      : robot_(robot),
        options_(options),
        servo_(robot, options.law.servo_gain),
        target_(std::move(views), options.estimator),
        no_target_(target_) {
    const auto add_law = [&](LawMaker make) {
      laws_.push_back(make(robot, static_cast<int>(target_.views().size()), options.law));
      if (make == options.make_law) law_ = next_law_ = laws_.back().get();
    };
    for (const NamedLaw& law : kLaws) add_law(law.make);
    if (law_ == nullptr) add_law(options.make_law);
  }

  [[nodiscard]] int cameras_needed() const noexcept override { return target_.stereo() ? 2 : 1; }

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    choose_law(context.inputs);
    if (context.inputs.new_target)
      target_ = no_target_;  // of the same sizes, so nothing is allocated
    const JointObserver& joints = context.robots.front();
    if (joints.state() == nullptr) return;
    for (const FrameSightings frame : context.frames) observe(frame, joints);
    if (context.frames.empty()) target_.advance(context.inputs.time);
    if (context.inputs.clear) swings_ = {};

    outputs.target = target_.state();
    outputs.target_sigma = target_.sigma();
    for (int i = 0; i < std::ssize(context.cameras); ++i) outputs.cameras[i] = target_.outputs(i);
    outputs.robots[0].error = target_.measured_error();
    requests.front() = steer(context, outputs.robots[0]);
    if (outputs.target != TargetState::kLost) {
      const MotionState now = target_.predict(context.inputs.time);
      outputs.objects.push_back({0, 0, now.position, now.velocity, outputs.target_sigma});
    }
    outputs.gain_reduced = law_->gain_reduced();
  }

 private:
  // A law takes over only once it has seen fresh frames.
  void choose_law(const Inputs& inputs) noexcept {
    constexpr Duration kHandOver = std::chrono::milliseconds(300);
    if (inputs.law && *inputs.law >= 0 && *inputs.law < std::ssize(kLaws)) {
      next_law_ = laws_[*inputs.law].get();
      hand_over_ = inputs.time + kHandOver;
    }
    if (next_law_ == law_ || inputs.time < hand_over_) return;
    law_->pause();
    law_ = next_law_;
  }

  [[nodiscard]] Vector3d marker_at(const Pose& pose) const noexcept {
    return robot_.mechanism->position_of(pose) + options_.marker;
  }

  // A map of one plane would take the parallax of a marker above that plane for an error.
  [[nodiscard]] bool view_holds_for_marker(const FrameObservation& observation) const noexcept {
    return !target_.views()[observation.camera].flat() || is_planar(*robot_.mechanism) ||
           std::abs(observation.marker.z() - options_.estimator.depth.z) < 2 * kMm;
  }

  void observe(FrameSightings frame, const JointObserver& joints) noexcept {
    constexpr double kMoment = 0.02;
    const Time now = joints.state()->time;
    FrameObservation observation{frame.front().camera, frame.front().time, {}, {}};
    const auto pose = joints.pose_at(observation.time);
    const auto before = joints.pose_at(observation.time - from_seconds(kMoment));
    if (pose && before) {
      observation.marker = marker_at(*pose);
      observation.marker_speed = (observation.marker - marker_at(*before)).norm() / kMoment;
      observation.target = find_image_point(frame, Role::kTarget);
      if (view_holds_for_marker(observation))
        observation.tool = find_image_point(frame, Role::kTool);
    }
    if (!target_.observe(observation, now)) observation.target.reset();
    target_.advance(now);
    law_->observe(observation, target_);
    if (next_law_ != law_) next_law_->observe(observation, target_);
  }

  [[nodiscard]] double image_age(const TickContext& context) const noexcept {
    double age = 0;
    for (const Heartbeat& camera : context.cameras) {
      if (!camera.alive(context.inputs.time, robot_.period)) continue;
      age = std::max(age, camera.delay() + camera.period() / 2);
    }
    return age + robot_.period / 2;
  }

  // Along a wall of the work box the goal slides, so the tool stays as near as it may.
  bool keep_within_box(MotionState& goal) const noexcept {
    bool moved = false;
    for (const Axis axis : robot_.mechanism->axes()) {
      if (axis == Axis::kPhi) continue;
      const int i = static_cast<int>(axis);
      const double reach = robot_.work_box.size[i] / 2 + options_.overtravel;
      const double from_centre = goal.position[i] - robot_.work_box.centre[i];
      if (std::abs(from_centre) <= reach) continue;
      goal.position[i] = robot_.work_box.centre[i] + std::copysign(reach, from_centre);
      goal.velocity[i] = goal.acceleration[i] = 0;
      moved = true;
    }
    return moved;
  }

  // At the start the robot itself may hide the target from a camera. Hovering over the ray of the
  // camera that does see it puts the platform above the target in every picture.
  [[nodiscard]] Request step_aside(const RobotState& robot) const noexcept {
    const Vector3d to_platform = options_.estimator.offset - options_.marker;
    const auto point = target_.on_lone_ray(robot_.mechanism->position_of(robot.pose) - to_platform);
    if (!point || options_.step_aside_speed == 0) return {{}, Reason::kNoTarget};
    MotionState goal{*point + to_platform};
    keep_within_box(goal);
    return {servo_.follow_pose(robot, at_rest(robot_.mechanism->pose_at(goal.position)),
                               options_.step_aside_speed),
            Reason::kSteppingAside};
  }

  Request steer(const TickContext& context, RobotOutputs& outputs) noexcept {
    const Mechanism& mechanism = *robot_.mechanism;
    const RobotState& robot = *context.robots.front().state();
    if (target_.tool_mismatch() || target_.state() == TargetState::kLost) {
      law_->pause();
      if (target_.tool_mismatch()) return {{}, Reason::kToolMismatch};
      return target_.ever_seen() ? Request{{}, Reason::kTargetLost} : step_aside(robot);
    }
    MotionState goal = target_.predict(robot.time);
    goal.position += options_.estimator.offset - options_.marker;
    outputs.goal = mechanism.pose_at(goal.position);
    const bool out_of_reach = keep_within_box(goal);

    swings_.update(robot_.period, mechanism.position_of(robot.pose), goal.position);
    if (swings_.swinging()) return {{}, Reason::kUnstable};

    const TrajectoryPoint reference{mechanism.pose_at(goal.position),
                                    mechanism.pose_at(goal.velocity),
                                    mechanism.pose_at(goal.acceleration)};
    const Joints velocity = law_->step(
        {robot, target_, reference, -options_.marker, image_age(context), !context.frames.empty()});
    if (velocity.size() == 0) return {{}, Reason::kTargetLost};
    return {velocity, out_of_reach ? Reason::kOutOfReach : Reason::kNone};
  }

  RobotModel robot_;
  FollowOptions options_;
  Servo servo_;
  std::vector<std::unique_ptr<Law>> laws_;
  Law* law_ = nullptr;
  Law* next_law_ = nullptr;
  Time hand_over_{};
  TargetEstimator target_;
  TargetEstimator no_target_;
  SwingDetector swings_;
};

}  // namespace

std::unique_ptr<Task> make_follow_task(const RobotModel& robot, std::vector<View> views,
                                       const FollowOptions& options) {
  return std::make_unique<FollowTask>(robot, std::move(views), options);
}

}  // namespace parvis
