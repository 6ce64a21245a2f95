#include "tasks/follow_task.hpp"

#include <utility>

#include "control/follow/in_position_window.hpp"
#include "control/follow/laws.hpp"
#include "control/follow/target_estimator.hpp"
#include "control/follow/tool_observer.hpp"
#include "parvis/core/units.hpp"
#include "tasks/swing_detector.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

// Of the in-position window, as a share of ToolObserver::play.
constexpr double kWindowPerPlay = 0.75;

class FollowTask final : public Task {
 public:
  FollowTask(const RobotModel& robot, std::vector<View> views, const FollowOptions& options)
      : robot_(robot),
        options_(options),
        tool_(robot, views, options.marker, options.estimator.depth, options.tool),
        servo_(tool_.model(), options.law.servo_gain),
        target_(std::move(views), options.estimator),
        no_target_(target_) {
    const auto add_law = [&](LawMaker make) {
      laws_.push_back(make(tool_.model(), static_cast<int>(target_.views().size()), options.law));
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
    tool_.advance(*joints.state());
    for (const FrameSightings frame : context.frames) observe(frame, joints, outputs);
    const Time now = tool_.camera_time(context.inputs.time);
    if (context.frames.empty()) target_.advance(now);
    if (context.inputs.clear) swings_ = {};

    outputs.target = target_.state();
    outputs.target_sigma = target_.sigma();
    for (int i = 0; i < std::ssize(context.cameras); ++i) outputs.cameras[i] = target_.outputs(i);
    outputs.robots[0].error = target_.measured_error();
    if (context.standby()) {
      law_->pause();
    } else {
      requests.front() = steer(context, outputs.robots[0]);
    }
    if (outputs.target != TargetState::kLost) {
      const MotionState target = target_.predict(now);
      outputs.objects.push_back({0, 0, target.position, target.velocity, outputs.target_sigma});
    }
    if (outputs.target == TargetState::kSeen) say_what_is_unverified(context.inputs.time, outputs);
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

  void say_what_is_unverified(Time now, Outputs& outputs) noexcept {
    constexpr double kPatience = 1.5;  // s
    if (!first_seen_) {
      first_seen_ = now;
      if (options_.estimator.depth.assumed) {
        outputs.notices.push_back(
            {"depth_assumed",
             "one camera cannot tell how far away the target is, so it is taken to be at one "
             "height, and the error leaves out how far it is from there; set target.z_mm or "
             "target.depth"});
      }
    }
    const Time since = std::max(*first_seen_, tool_.last_agreed().value_or(*first_seen_));
    if (to_seconds(now - since) < kPatience || std::exchange(tool_missed_, true)) return;
    outputs.notices.push_back(
        {"tool_unseen",
         tool_.last_agreed() ? "the tool's marker was out of view for a while, and the error was "
                               "then only the encoders'"
         : std::isfinite(options_.unchecked_speed)
             ? "the tool's marker was never seen, so the robot keeps to guard.slow_speed_deg_s and "
               "the error is unverified; check [tool], and that the cameras are not swapped"
             : "these views cannot show the tool's marker, so the error is only the encoders'"});
  }

  void observe(FrameSightings frame, const JointObserver& joints, Outputs& outputs) noexcept {
    FrameObservation observation = tool_.prepare(frame, outputs);
    if (!tool_.observe(frame, joints, target_.shift_in(observation), observation, outputs)) {
      observation.candidates.clear();
    }
    const Time now = tool_.camera_time(joints.state()->time);
    target_.observe(observation, now);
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
      const double centre = robot_.work_box.centre[i] + tool_.shift()[i];  // as the Guard has it
      const double from_centre = goal.position[i] - centre;
      if (std::abs(from_centre) <= reach) continue;
      goal.position[i] = centre + std::copysign(reach, from_centre);
      goal.velocity[i] = goal.acceleration[i] = 0;
      moved = true;
    }
    return moved;
  }

  // At the start the robot itself may hide the target from a camera. Hovering over the ray of the
  // camera that does see it puts the platform above the target in every picture.
  // Among clutter no one ray stands out, and it rises to the top of the work box instead.
  [[nodiscard]] Request step_aside(const RobotState& robot) noexcept {
    const Vector3d to_platform = options_.estimator.offset - options_.marker;
    const Vector3d platform = robot_.mechanism->position_of(robot.pose);
    const auto point = target_.on_lone_ray(platform - to_platform);
    rising_ = rising_ || (!point && target_.may_be_behind(platform));
    if ((!point && !rising_) || options_.step_aside_speed == 0) return {{}, Reason::kNoTarget};
    MotionState goal{point ? Vector3d(*point + to_platform) : robot_.work_box.at({0, 0, 1})};
    keep_within_box(goal);
    return {servo_.follow_pose(robot, at_rest(robot_.mechanism->pose_at(goal.position)),
                               options_.step_aside_speed),
            Reason::kSteppingAside};
  }

  Request steer(const TickContext& context, RobotOutputs& outputs) noexcept {
    const Mechanism& mechanism = *robot_.mechanism;
    const RobotState& by_encoders = *context.robots.front().state();
    if (tool_.mismatch() || target_.state() == TargetState::kLost) {
      law_->pause();
      const RobotState robot = tool_.corrected(by_encoders, {});
      if (tool_.mismatch()) return {{}, Reason::kToolMismatch};
      return target_.ever_seen() ? Request{{}, Reason::kTargetLost} : step_aside(robot);
    }
    MotionState goal = target_.predict(tool_.camera_time(by_encoders.time));
    goal.position += options_.estimator.offset - options_.marker;
    const RobotState robot = tool_.corrected(
        by_encoders, mechanism.pose_at(goal.position + by_encoders.lag * goal.velocity));
    outputs.goal = mechanism.pose_at(goal.position - tool_.shift());
    const bool out_of_reach = keep_within_box(goal);

    swings_.update(robot_.period, mechanism.position_of(robot.pose), goal.position);
    if (swings_.swinging()) return {{}, Reason::kUnstable};

    const TrajectoryPoint reference{mechanism.pose_at(goal.position),
                                    mechanism.pose_at(goal.velocity),
                                    mechanism.pose_at(goal.acceleration)};
    Joints velocity = law_->step({robot, target_, reference, -options_.marker, image_age(context),
                                  !context.frames.empty(), tool_.resonance()});
    if (velocity.size() == 0) return {{}, Reason::kTargetLost};
    if (in_position_.update(robot_.period, goal.position - mechanism.position_of(robot.pose),
                            goal.velocity.norm(), kWindowPerPlay * tool_.play())) {
      velocity.setZero();
    }
    if (!tool_.last_agreed()) {
      velocity /= std::max(1.0, velocity.cwiseAbs().maxCoeff() / options_.unchecked_speed);
    }
    return {velocity, out_of_reach ? Reason::kOutOfReach : Reason::kNone};
  }

  RobotModel robot_;
  FollowOptions options_;
  ToolObserver tool_;
  Servo servo_;
  std::vector<std::unique_ptr<Law>> laws_;
  Law* law_ = nullptr;
  Law* next_law_ = nullptr;
  Time hand_over_{};
  TargetEstimator target_;
  TargetEstimator no_target_;
  SwingDetector swings_;
  InPositionWindow in_position_;
  std::optional<Time> first_seen_;
  bool tool_missed_ = false;
  bool rising_ = false;
};

}  // namespace

std::unique_ptr<Task> make_follow_task(const RobotModel& robot, std::vector<View> views,
                                       const FollowOptions& options) {
  return std::make_unique<FollowTask>(robot, std::move(views), options);
}

}  // namespace parvis
