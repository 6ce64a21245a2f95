#include "tasks/pick/pick_task.hpp"

#include <algorithm>
#include <utility>

#include "parvis/core/units.hpp"
#include "tasks/pick/belt_watch.hpp"
#include "tasks/pick/gate_path.hpp"
#include "tasks/pick/table_watch.hpp"
#include "tasks/pick/wrist_turn.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kMaxPathError = 15 * kMm;  // of the robot's destination from its path
constexpr double kBriefHold = 0.009;        // as for two or three lost frames; the plan outlives it
constexpr double kSensorPatience = 0.06;    // for a vacuum switch to close, beyond the grip's time
constexpr double kCalmSpeed = 25 * kMm;     // of the cup against the part
constexpr double kCalmSpan = 0.0035;  // over which an encoder's steps do not look like a speed
constexpr double kMaxCalmWait = 0.04;
constexpr double kWristMargin = 3 * kDeg;

std::unique_ptr<PartWatch> make_watch(View view, const PickOptions& options, TrayFill& trays,
                                      const PickReach& reach) {
  if (options.table) return std::make_unique<TableWatch>(std::move(view), options, trays);
  return std::make_unique<BeltWatch>(std::move(view), options, trays, reach.end());
}

class PickTask final : public Task {
 public:
  PickTask(const RobotModel& robot, View view, PickOptions options)
      : options_(std::move(options)),
        servo_(robot, options_.servo_gain),
        reach_(robot, options_),
        trays_(options_),
        watch_(make_watch(std::move(view), options_, trays_, reach_)),
        unready_(options_.first_wait),
        path_(robot, reach_.planner().limits()) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    if (robot == nullptr) return;
    now_ = context.inputs.time;
    lag_ = robot->lag;
    sensor_ = context.inputs.part_held;
    if (!context.cameras.empty()) frame_period_ = context.cameras.front().period();
    watch_->obey(context.order);
    watch_->update(context, cup_, outputs);
    if (context.standby()) return stand_by(*robot, outputs);
    note_hold(context.moving);
    await_calm(*robot, context.inputs.joints[0]);
    advance(*robot, !context.frames.empty(), outputs);

    // The path is the command's, so there is no lag to make up for.
    RobotState commanded = *robot;
    commanded.lag = 0;
    const TrajectoryPoint reference = path_.step(now_);
    Request& request = requests.front();
    request.tool = cup_.holding || phase_ == Phase::kGrip;
    if (watch_->mismatched()) {
      request.reason = Reason::kToolMismatch;
    } else {
      request.velocity = servo_.follow_joints(commanded, reference);
    }
    const Pose goal = servo_.model()
                          .mechanism->forward_near(reference.position, robot->pose)
                          .value_or(robot->pose);
    path_error_ = (goal - robot->destination_pose).head<3>().norm();
    outputs.robots[0].goal = goal;
    outputs.robots[0].error = path_error_;
    watch_->show(now_, part_.id != 0 ? slot_ : -1, robot->pose.head<3>(), outputs);
    if (part_.id == 0) watch_->report_lost_order(outputs);
  }

  [[nodiscard]] int cameras_needed() const noexcept override { return 1; }

 private:
  enum class Phase : std::uint8_t {
    kUnplanned,
    kRecover,  // gently, to the travel's level
    kRetreat,  // out of the camera's way
    kIdle,
    kApproach,
    kGrip,
    kCarry,
    kRelease,
  };

  // A part that the cup holds is the script's from now on.
  void stand_by(const RobotState& robot, Outputs& outputs) noexcept {
    if (cup_.holding) watch_->hand_over(slot_, part_.id, outputs);
    note_hold(false);
    phase_ = Phase::kUnplanned;
    cup_ = {};
    part_ = {};
    watch_->show(now_, -1, robot.pose.head<3>(), outputs);
  }

  // Gives up the plan, but not a part that the cup holds.
  void restart(const RobotState& robot) noexcept {
    path_.reset(now_, robot.destination);
    rise(std::max(2 * reach_.plunge_time(), unready_));
    if (!cup_.holding) {
      cup_ = {};
      part_ = {};
    }
    enter(Phase::kRecover, path_.arrival());
  }

  void enter(Phase phase, Time until) noexcept {
    phase_ = phase;
    phase_end_ = until;
  }

  void rise(double min_duration) noexcept {
    const auto move = reach_.planner().to_level(path_.arms_at(now_), min_duration);
    if (move) path_.follow(Gate::of(now_, *move));
    drift_.setZero();
  }

  void note_hold(bool moving) noexcept {
    const double period = servo_.model().period;
    unready_ = moving ? std::max(unready_ - period, 0.0)
                      : std::max(unready_, std::min(unready_ + period, options_.resume_time));
    held_ = moving ? 0 : held_ + period;
  }

  // Every change of phase starts here, for one of three causes: the plan is spoilt, a frame has
  // moved the part, or the phase is over.
  void advance(const RobotState& robot, bool new_frame, Outputs& outputs) noexcept {
    const bool part_gone = part_.id != 0 && watch_->part(slot_).id != part_.id;
    if (held_ > 0 && phase_ == Phase::kGrip && !part_gone) disturb_grip(robot);
    if (held_ > kBriefHold || phase_ == Phase::kUnplanned || (part_gone && !cup_.holding) ||
        path_error_ > kMaxPathError) {
      restart(robot);
    }
    if (new_frame && (phase_ == Phase::kApproach || phase_ == Phase::kGrip)) pursue();
    if (now_ >= phase_end_ || (phase_ == Phase::kIdle && new_frame)) next_phase(robot, outputs);
    if (phase_ == Phase::kUnplanned) restart(robot);
  }

  void next_phase(const RobotState& robot, Outputs& outputs) noexcept {
    switch (phase_) {
      case Phase::kRecover:
      case Phase::kRelease:
        return cup_.holding ? carry() : go_on(robot);
      case Phase::kRetreat:
        cup_.clear_since = now_;
        return enter(Phase::kIdle, Time::max());
      case Phase::kIdle:
        std::ignore = approach(robot);
        return;
      case Phase::kApproach:
        return grip_from(path_.arrival() + settle());
      case Phase::kGrip:
        if (sensor_ == false && now_ < cup_.lifted + from_seconds(kSensorPatience)) return;
        return lift_part(robot);
      case Phase::kCarry:
        watch_->release(slot_, part_.id, part_.kind, sensor_, outputs);
        cup_.holding = false;
        part_ = {};
        return enter(Phase::kRelease, now_ + from_seconds(options_.release_time));
      case Phase::kUnplanned:
        return;
    }
  }

  // With an empty cup, from wherever it is.
  void go_on(const RobotState& robot) noexcept {
    if (options_.table) {
      if (!go_to(options_.table->look, 0)) return enter(Phase::kUnplanned, Time::max());
      return enter(Phase::kRetreat, path_.arrival() + settle());
    }
    if (approach(robot)) return;
    rise(0);
    enter(Phase::kIdle, Time::max());
  }

  [[nodiscard]] Duration settle() const noexcept {
    return from_seconds(reach_.settle(lag_) + path_.smoothing());
  }

  // What the platform must be commanded at `time` to be on the part, as late as it will obey.
  [[nodiscard]] TargetMotion grip_motion(Time time) const noexcept {
    TargetMotion motion = watch_->motion(slot_, time + from_seconds(lag_ + path_.smoothing() / 2));
    motion.time = time;
    motion.point.position -= options_.cup + Vector3d(0, 0, options_.press);
    return motion;
  }

  [[nodiscard]] WristTurn turn_for(const PartWatch::Part& part) const noexcept {
    const PickBin& bin = options_.bin(part.kind);
    const auto& limits = servo_.model().joint_limits;
    if (!limits || limits->lower.size() <= kMaxLegs || !bin.tray.angle || !part.angle) {
      return {path_.wrist(), path_.wrist()};
    }
    const double margin = std::min(kWristMargin, (limits->upper - limits->lower)[kMaxLegs] / 2);
    return shortest_turn(*bin.tray.angle - *part.angle, bin.symmetry, path_.wrist(),
                         limits->lower[kMaxLegs] + margin, limits->upper[kMaxLegs] - margin);
  }

  // Sets off for a part, if one is to be had.
  bool approach(const RobotState& robot) noexcept {
    if (!watch_->wants_any()) return false;
    const double rise_time = phase_ == Phase::kIdle ? 0 : reach_.plunge_time();
    const auto choice =
        watch_->choose(reach_, (robot.pose.head<3>() + options_.cup).head<2>(), now_, rise_time);
    if (!choice) return false;
    slot_ = choice->slot;
    PartWatch::Part part = watch_->part(slot_);
    part.kind = watch_->bin_for(slot_);
    const WristTurn turn = turn_for(part);
    const auto plan = reach_.planner().plan(
        {.now = now_,
         .from = path_.arms_at(now_),
         .drift = drift_,
         .goal = grip_motion(now_ + from_seconds(choice->time)),
         .earliest = now_ + from_seconds(choice->earliest),
         .min_travel = path_.turning_time(turn.grip),
         .follow = to_seconds(settle()) + options_.grip_time + reach_.plunge_time()});
    if (!plan) {
      const bool passing =
          choice->earliest == 0 && reach_.planner().reaches(grip_motion(now_).point.position);
      const Miss otherwise = passing ? Miss::kTooLate : Miss::kOutOfReach;
      watch_->decline(
          slot_,
          plan.declined == InterceptFailure::kTooFast && !passing ? Miss::kTooFast : otherwise,
          now_);
      return false;
    }
    part_ = part;
    release_angle_ = turn.release;
    cup_.clear_since = Time::max();
    path_.follow(plan.gate);
    path_.turn(plan.gate.travel_start(), turn.grip);
    // The cup is switched on as it begins to descend.
    enter(Phase::kApproach, path_.arrival() - from_seconds(plan.gate.legs[2].duration()));
    pursue();
    return true;
  }

  // With each frame. A change is taken up by the landing, or if that is near, softly after it.
  void pursue() noexcept {
    const Duration softly = from_seconds(std::max(0.05, 4 * frame_period_));
    const TargetMotion motion = grip_motion(std::max(path_.arrival(), now_ + softly));
    const auto joints = reach_.planner().in_joints(motion);
    if (!joints) return enter(Phase::kUnplanned, Time::max());
    path_.trim(now_, *joints);
    drift_ = motion.point.velocity;
  }

  void grip_from(Time landed) noexcept {
    cup_ = {landed, landed + from_seconds(options_.grip_time)};
    enter(Phase::kGrip, cup_.lifted);
  }

  // A drive rings for longer after some moves than its lag explains. Coarse encoders never show it
  // calm, so the wait has an end.
  void await_calm(const RobotState& robot, const JointState& encoders) noexcept {
    if (phase_ != Phase::kGrip || encoders.position.size() != robot.position.size()) return;
    const auto pose = servo_.model().mechanism->forward_near(encoders.position, robot.pose);
    const double elapsed = to_seconds(encoders.time - last_reading_);
    if (!pose || elapsed < kCalmSpan) return;
    const Vector3d step = pose->head<3>() - std::exchange(last_place_, pose->head<3>());
    last_reading_ = encoders.time;
    const Time latest = path_.arrival() + settle() + from_seconds(kMaxCalmWait);
    if ((step / elapsed - drift_).norm() > kCalmSpeed && now_ > cup_.landed && now_ <= latest)
      grip_from(now_);
  }

  // Braking breaks a seal that is still forming. One that has formed must not be let go.
  void disturb_grip(const RobotState& robot) noexcept {
    const double sealing = to_seconds(now_ - cup_.landed) + 2 * servo_.model().period + lag_;
    if (sensor_.value_or(sealing >= options_.grip_time)) return lift_part(robot);
    grip_from(std::max(cup_.landed, now_ + 2 * settle()));
  }

  void lift_part(const RobotState& robot) noexcept {
    const Vector3d off =
        watch_->motion(slot_, now_).point.position - options_.cup - robot.pose.head<3>();
    cup_.holding = sensor_.value_or(true);
    cup_.lifted = now_;
    watch_->lift(slot_, off.head<2>().norm(), cup_.holding);
    if (cup_.holding) return carry();
    part_ = {};
    rise(0);
    enter(Phase::kRecover, path_.arrival());
  }

  bool go_to(const Vector3d& p_BT, double wrist) noexcept {
    const auto plan = reach_.planner().plan({.now = now_,
                                             .from = path_.arms_at(now_),
                                             .drift = drift_,
                                             .goal = {now_, at_rest(p_BT)},
                                             .min_travel = path_.turning_time(wrist)});
    if (!plan) return false;
    path_.follow(plan.gate);
    path_.turn(plan.gate.travel_start(), wrist);
    drift_.setZero();
    return true;
  }

  // A part may fall into a bin, but is set down in a tray.
  void carry() noexcept {
    if (!go_to(trays_.next(part_.kind) - options_.cup, release_angle_)) {
      return enter(Phase::kUnplanned, Time::max());
    }
    const TrayLayout& tray = options_.bins[part_.kind].tray;
    enter(Phase::kCarry,
          path_.arrival() +
              (tray.is_bin() && !tray.angle ? from_seconds(path_.smoothing()) : settle()));
  }

  PickOptions options_;
  Servo servo_;
  PickReach reach_;
  TrayFill trays_;
  std::unique_ptr<PartWatch> watch_;

  Time now_{};
  double lag_ = 0;
  double frame_period_ = 0;
  std::optional<bool> sensor_;
  double unready_;  // how long the Guard will still keep the robot from its full speed
  double held_ = 0;
  GatePath path_;
  double path_error_ = 0;
  Vector3d drift_ = Vector3d::Zero();  // of the platform with the belt
  Time last_reading_{};
  Vector3d last_place_ = Vector3d::Zero();
  Phase phase_ = Phase::kUnplanned;
  Time phase_end_{};
  PartWatch::Cup cup_;
  int slot_ = 0;
  PartWatch::Part part_;  // its id is 0 while it is after none
  double release_angle_ = 0;
};

}  // namespace

std::unique_ptr<Task> make_pick_task(const RobotModel& robot, View view,
                                     const PickOptions& options) {
  return std::make_unique<PickTask>(robot, std::move(view), options);
}

}  // namespace parvis
