#include "tasks/teleop_task.hpp"

#include <algorithm>
#include <numbers>

#include "control/servo.hpp"
#include "core/median.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

// The length of an arm, however it is bent. Medians leave out the frames with a misplaced elbow.
class ArmLengthEstimator {
 public:
  void reset() noexcept { count_ = 0; }

  void add(const Skeleton& body) noexcept {
    if (!body.right_elbow.allFinite()) return;
    upper_[count_ % kKept] = (body.right_elbow - body.right_shoulder).norm();
    lower_[count_ % kKept] = (body.right_hand - body.right_elbow).norm();
    ++count_;
  }

  /// Nothing unless it is that of a person.
  [[nodiscard]] std::optional<double> length() const noexcept {
    if (count_ == 0) return std::nullopt;
    const double sum = median(upper_) + median(lower_);
    return sum > 0.2 && sum < 1.5 ? std::optional(sum) : std::nullopt;
  }

 private:
  static constexpr std::size_t kKept = 64;
  using Lengths = std::array<double, kKept>;

  [[nodiscard]] double median(Lengths lengths) const noexcept {
    return median_in_place(std::span(lengths).first(std::min(count_, kKept)));
  }

  Lengths upper_{};
  Lengths lower_{};
  std::size_t count_ = 0;
};

// The 1€ filter of Casiez, Roussel and Vogel: a low-pass whose cutoff rises with the speed, so that
// a resting hand is smoothed much and a moving one delayed little. A moving hand is then led by
// less than the tool trails its goal, so that a sudden stop is hardly overshot. Lengths are in
// arms.
class HandFilter {
 public:
  void reset(const Vector3d& hand) noexcept {
    led_ = smooth_ = last_ = hand;
    velocity_.setZero();
  }

  void update(const Vector3d& hand, double dt) noexcept {
    const auto share = [dt](double hz) { return 1 - std::exp(-2 * std::numbers::pi * hz * dt); };
    velocity_ += share(kVelocityHz) * ((hand - last_) / dt - velocity_);
    const Vector3d step = share(kRestingHz + kHzPerSpeed * velocity_.norm()) * (hand - smooth_);
    smooth_ += step;
    const double moving = velocity_.squaredNorm() / (velocity_.squaredNorm() + kStill * kStill);
    // Skeletons that come in a burst would look fast.
    led_ = smooth_ + step * moving * kLead / std::max(dt, kLead / 3);
    last_ = hand;
  }

  [[nodiscard]] const Vector3d& value() const noexcept { return led_; }

 private:
  static constexpr double kVelocityHz = 1;
  static constexpr double kRestingHz = 0.6;
  static constexpr double kHzPerSpeed = 5;
  static constexpr double kLead = 0.04;
  static constexpr double kStill = 0.25;

  Vector3d smooth_ = Vector3d::Zero();
  Vector3d led_ = Vector3d::Zero();
  Vector3d last_ = Vector3d::Zero();
  Vector3d velocity_ = Vector3d::Zero();
};

class TeleopTask final : public Task {
 public:
  TeleopTask(const RobotModel& robot, const TeleopOptions& options)
      : options_(options),
        servo_(robot, options.servo_gain),
        planner_({RobotVector::Constant(3, options.speed),
                  RobotVector::Constant(3, options.speed / kRampTime)},
                 kQuickestMove) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const Inputs& inputs = context.inputs;
    if (inputs.skeleton && is_usable(*inputs.skeleton)) watch(*inputs.skeleton, outputs);
    const double unseen = last_ ? to_seconds(inputs.time - last_->time) : 0;
    // Whoever clears a stop may stand near the robot, and must not be met by a move.
    if (inputs.stop || inputs.clear) release("let go: the robot was stopped", outputs);
    if (unseen > options_.person_timeout + kPatience)
      release("let go: the person is gone", outputs);

    const RobotState* robot = context.robots.front().state();
    if (phase_ != Phase::kEngaged || unseen > options_.person_timeout || robot == nullptr) {
      requests.front().reason =
          phase_ == Phase::kEngaged ? Reason::kPersonLost : Reason::kNotEngaged;
      return;
    }
    if (!context.moving) start_from(*robot);
    requests.front().velocity = steer(*robot, outputs.robots[0]);
  }

 private:
  enum class Phase { kIdle, kCalibrated, kEngaged, kReleased };

  static constexpr double kDebounce = 0.095;  // three frames at 30 a second, however they round
  static constexpr double kPatience = 2;      // a person who is lost for longer must start again
  static constexpr double kRampTime = 0.1;
  static constexpr double kQuickestMove = 0.08;
  static constexpr double kMaxReach = 1.5;  // in arms

  // Without the left hand and the head nobody could let go, so they are needed too.
  [[nodiscard]] bool is_usable(const Skeleton& body) const noexcept {
    const Vector3d hand = body.right_hand - body.right_shoulder;
    return (body.head + body.left_shoulder + body.left_hand + hand).allFinite() &&
           (!last_ || body.time > last_->time) &&
           (phase_ != Phase::kEngaged || hand.norm() < kMaxReach * arm_);
  }

  [[nodiscard]] bool shows_next_gesture(const Skeleton& body) const noexcept {
    const bool raised = body.left_hand.y() > body.left_shoulder.y();
    if (phase_ == Phase::kEngaged) return body.left_hand.y() > body.head.y();
    return phase_ == Phase::kIdle ? raised : !raised;
  }

  void watch(const Skeleton& body, Outputs& outputs) noexcept {
    const double gap = last_ ? to_seconds(body.time - last_->time) : 0;
    if (last_ && (body.right_shoulder - last_->right_shoulder).norm() > arm_) {
      release("let go: the sensor has jumped to another person", outputs);
    }
    last_ = body;
    if (phase_ == Phase::kEngaged) hand_.update(reach_of(body), gap);

    const bool shown = shows_next_gesture(body);
    if (!shown || gap > options_.person_timeout) gesture_since_.reset();
    if (shown && !gesture_since_) {
      gesture_since_ = body.time;
      if (phase_ == Phase::kIdle) arm_length_.reset();
    }
    arm_length_.add(body);
    if (shown && to_seconds(body.time - *gesture_since_) >= kDebounce) obey_gesture(body, outputs);
  }

  void obey_gesture(const Skeleton& body, Outputs& outputs) noexcept {
    if (phase_ == Phase::kEngaged)
      return release("let go: the left hand is above the head", outputs);
    if (phase_ == Phase::kReleased) return enter(Phase::kIdle);
    const auto arm = arm_length_.length();
    if (!arm) return;
    arm_ = *arm;
    if (phase_ == Phase::kIdle) {
      outputs.notices.push_back({"calibrated", "the arm is measured", -1, arm_});
      return enter(Phase::kCalibrated);
    }
    outputs.notices.push_back({"engaged", "the robot follows the right hand", -1, arm_});
    hand_.reset(reach_of(body));
    enter(Phase::kEngaged);
  }

  void release(std::string_view why, Outputs& outputs) noexcept {
    if (phase_ == Phase::kIdle || phase_ == Phase::kReleased) return;
    outputs.notices.push_back({"released", why});
    enter(Phase::kReleased);
  }

  void enter(Phase phase) noexcept {
    phase_ = phase;
    gesture_since_.reset();
  }

  // Along the robot's axes, as for a person who looks along +y. A planar robot takes up for +y.
  [[nodiscard]] Vector3d reach_of(const Skeleton& body) const noexcept {
    const Vector3d hand = (body.right_hand - body.right_shoulder) / arm_;
    if (is_planar(*servo_.model().mechanism)) return {hand.x(), hand.y(), 0};
    return {hand.x(), options_.depth ? -hand.z() : 0, hand.y()};
  }

  [[nodiscard]] Vector3d hand_in_box() const noexcept {
    return servo_.model().work_box.at(hand_.value().cwiseMax(-1).cwiseMin(1));
  }

  // The goal starts on the tool and glides to the hand, at up to half the speed limit.
  void start_from(const RobotState& robot) noexcept {
    start_ = servo_.model().mechanism->position_of(robot.destination_pose);
    start_time_ = robot.time;
    glide_time_ = std::max(0.3, 3 * (hand_in_box() - start_).norm() / options_.speed);
    planner_.reset(robot.time, start_);
  }

  [[nodiscard]] Joints steer(const RobotState& robot, RobotOutputs& outputs) noexcept {
    const Mechanism& mechanism = *servo_.model().mechanism;
    const double s = std::min(to_seconds(robot.time - start_time_) / glide_time_, 1.0);
    const Vector3d goal = start_ + s * s * (3 - 2 * s) * (hand_in_box() - start_);
    planner_.move_to(robot.time, goal);
    const TrajectoryPoint point = planner_.at(robot.time);
    const TrajectoryPoint reference{mechanism.pose_at(point.position),
                                    mechanism.pose_at(point.velocity),
                                    mechanism.pose_at(point.acceleration)};
    outputs.goal = reference.position;
    outputs.error = mechanism.position_of(reference.position - robot.pose).norm();
    return servo_.follow_pose(robot, reference);
  }

  TeleopOptions options_;
  Servo servo_;
  CubicPlanner planner_;

  Phase phase_ = Phase::kIdle;
  std::optional<Time> gesture_since_;
  std::optional<Skeleton> last_;
  ArmLengthEstimator arm_length_;
  double arm_ = 1;
  HandFilter hand_;

  Vector3d start_ = Vector3d::Zero();
  Time start_time_{};
  double glide_time_ = 1;
};

}  // namespace

std::unique_ptr<Task> make_teleop_task(const RobotModel& robot, const TeleopOptions& options) {
  return std::make_unique<TeleopTask>(robot, options);
}

}  // namespace parvis
