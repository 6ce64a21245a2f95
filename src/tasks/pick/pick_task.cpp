#include "tasks/pick/pick_task.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"
#include "tasks/pick/belt_watch.hpp"
#include "tasks/pick/gate_path.hpp"
#include "tasks/pick/pick_choice.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr Duration kDeclinedFor = from_seconds(0.05);
constexpr double kMaxPathError = 15 * kMm;  // of the robot from its path
constexpr double kBriefHold = 0.009;        // as for two or three lost frames; the plan outlives it

class PickTask final : public Task {
 public:
  PickTask(const RobotModel& robot, View view, const PickOptions& options)
      : options_(options),
        servo_(robot, options.servo_gain),
        reach_(robot, options),
        trim_time_(from_seconds(std::max(0.05, 4 * robot.lag))),
        watch_(std::move(view), options, reach_.end()),
        unready_(options.first_wait) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    if (robot == nullptr) return;
    now_ = context.inputs.time;
    watch_.update(context, cup_, outputs);
    note_hold(context.moving);
    advance(*robot, !context.frames.empty(), outputs);

    const TrajectoryPoint reference = path_.at(now_);
    Request& request = requests.front();
    request.tool = cup_.holding || phase_ == Phase::kGrip;
    if (watch_.mismatched()) {
      request.reason = Reason::kToolMismatch;
    } else {
      request.velocity = servo_.follow_pose(*robot, reference);
    }
    outputs.robots[0].goal = reference.position;
    outputs.robots[0].error = (reference.position - robot->pose).norm();
    watch_.show(now_, part_id_ != 0 ? slot_ : -1, robot->pose, outputs);
  }

  [[nodiscard]] int cameras_needed() const noexcept override { return 1; }

 private:
  enum class Phase : std::uint8_t {
    kUnplanned,
    kRise,  // from a part, a bin or an interruption, until it may travel
    kIdle,
    kApproach,
    kGrip,
    kCarry,
    kLower,
    kRelease,
  };

  // Gives up the plan, but not a part that the cup holds, and goes gently to the travel's level.
  void restart(const RobotState& robot) noexcept {
    const Duration time = std::max(2 * reach_.to_part().time, from_seconds(unready_));
    path_.restart(now_, robot.destination_pose, reach_.level(), time);
    if (!cup_.holding) {
      cup_ = {};
      part_id_ = 0;
    }
    enter(Phase::kRise, path_.plunge_end());
  }

  void enter(Phase phase, Time until) noexcept {
    phase_ = phase;
    phase_end_ = until;
  }

  void rise(const PickReach::Plunge& plunge) noexcept {
    path_.plunge(now_, 0, plunge.time);
    enter(Phase::kRise, path_.plunge_end() - plunge.overlap);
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
    const bool part_gone = part_id_ != 0 && watch_.tracker().part(slot_).id != part_id_;
    if (held_ > 0 && phase_ == Phase::kGrip && !part_gone) disturb_grip(robot);
    const bool off_path = (path_.at(now_).position - robot.pose).norm() > kMaxPathError;
    if (held_ > kBriefHold || phase_ == Phase::kUnplanned || (part_gone && !cup_.holding) ||
        off_path)
      restart(robot);

    if (new_frame && (phase_ == Phase::kApproach || phase_ == Phase::kGrip)) pursue();
    if (now_ >= phase_end_ || (phase_ == Phase::kIdle && new_frame)) next_phase(robot, outputs);
    if (phase_ == Phase::kUnplanned) restart(robot);
  }

  void next_phase(const RobotState& robot, Outputs& outputs) noexcept {
    switch (phase_) {
      case Phase::kRise:
      case Phase::kIdle:
        return cup_.holding ? go_to_bin() : choose();
      case Phase::kApproach:
        path_.plunge(now_, reach_.lift(), reach_.to_part().time);
        return grip_from(path_.plunge_end());
      case Phase::kGrip:
        return lift_part(robot);
      case Phase::kCarry:
        path_.plunge(now_, reach_.bin(bin_).plunge.depth, reach_.bin(bin_).plunge.time);
        return enter(Phase::kLower, path_.plunge_end());
      case Phase::kLower:
        let_go(outputs);
        return enter(Phase::kRelease,
                     now_ + from_seconds(options_.release_time + servo_.model().period));
      case Phase::kRelease:
        return rise(reach_.bin(bin_).plunge);
      case Phase::kUnplanned:
        return;
    }
  }

  void choose() noexcept {
    enter(Phase::kIdle, Time::max());
    const auto choice =
        choose_part(reach_, watch_, reach_.cup_on_belt(path_.level_at(now_).position), now_);
    if (!choice) return;
    slot_ = choice->slot;
    const Time earliest = std::max(path_.plunge_end(), now_) + reach_.to_part().overlap;
    if (meet({earliest, now_ + from_seconds(3 * choice->travel_time) + trim_time_ * 4},
             now_ + from_seconds(choice->travel_time))) {
      part_id_ = watch_.tracker().part(slot_).id;
    }
  }

  [[nodiscard]] TargetMotion motion_above(Time time) const noexcept {
    TargetMotion motion = watch_.motion(slot_, time);
    motion.point.position = reach_.above(motion.point.position.head<2>());
    return motion;
  }

  // Plans the travel to above the part, which is expected to end at about `guess`.
  bool meet(InterceptWindow window, Time guess) noexcept {
    window.follow = reach_.timing().on_belt;
    const TargetMotion motion = motion_above(guess);
    const Interception plan = reach_.planner().plan(now_, path_.level_at(now_), motion, window);
    const auto reaches_down = [&](double later) {
      const Pose top = motion.at(plan.move.arrival() + from_seconds(later)).position;
      return reach_.planner().reaches(top - Vector3d(0, 0, reach_.lift()));
    };
    if (plan && reaches_down(0) && reaches_down(window.follow)) {
      path_.travel(plan.move);
      enter(Phase::kApproach, plan.move.arrival() - reach_.to_part().overlap);
      return true;
    }
    BeltWatch::Record& record = watch_.record(slot_);
    record.declined_until = now_ + kDeclinedFor;
    const bool below = plan || !reach_.planner().reaches(motion.point.position);
    if (record.miss != Miss::kNotGripped) {
      record.miss = plan.declined == InterceptFailure::kTooFast ? Miss::kTooFast
                    : below                                     ? Miss::kOutOfReach
                                                                : Miss::kTooLate;
    }
    return false;
  }

  // With each sighting. Near its end a move can no longer take up a change, so the trim does.
  void pursue() noexcept {
    const Time arrival = path_.travel_end();
    if (phase_ == Phase::kGrip || arrival - now_ < trim_time_) {
      path_.trim(now_, motion_above(std::max(arrival, now_ + trim_time_)));
    } else if (!meet({arrival, arrival + 4 * trim_time_, arrival}, arrival)) {
      enter(Phase::kUnplanned, Time::max());
    }
  }

  void grip_from(Time landed) noexcept {
    cup_ = {landed, landed + reach_.settle() + from_seconds(options_.grip_time)};
    enter(Phase::kGrip, cup_.lifted);
  }

  // Braking breaks a seal that is still forming. One that has formed must not be let go.
  void disturb_grip(const RobotState& robot) noexcept {
    const double sealing = to_seconds(now_ - cup_.landed) + servo_.model().lag;
    if (sealing >= options_.grip_time) return lift_part(robot);
    grip_from(std::max(cup_.landed, now_ + reach_.settle()));
  }

  void lift_part(const RobotState& robot) noexcept {
    watch_.lift(slot_);
    bin_ = watch_.tracker().part(slot_).kind;
    grip_error_ = (motion_above(now_).point.position - robot.pose).head<2>().norm();
    cup_.holding = true;
    cup_.lifted = std::min(cup_.lifted, now_);
    rise(reach_.to_part());
  }

  void go_to_bin() noexcept {
    const PickReach::Bin& bin = reach_.bin(bin_);
    const Time earliest = std::max(path_.plunge_end(), now_) + bin.plunge.overlap;
    const Interception plan =
        reach_.planner().plan(now_, path_.level_at(now_), GatePath::resting(now_, bin.above),
                              {earliest, now_ + PickReach::kMaxMove});
    if (!plan) return enter(Phase::kUnplanned, Time::max());
    path_.travel(plan.move);
    enter(Phase::kCarry, plan.move.arrival() - bin.plunge.overlap);
  }

  void let_go(Outputs& outputs) noexcept {
    if (!watch_.left_behind()) {
      outputs.notices.push_back({"placed", "it was put into its bin", part_id_, grip_error_});
      if (watch_.tracker().part(slot_).id == part_id_) watch_.remove(slot_);
    }
    cup_.holding = false;
    part_id_ = 0;
  }

  PickOptions options_;
  Servo servo_;
  PickReach reach_;
  Duration trim_time_;
  BeltWatch watch_;

  Time now_{};
  double unready_;  // how long the Guard will still keep the robot from its full speed
  double held_ = 0;
  GatePath path_;
  Phase phase_ = Phase::kUnplanned;
  Time phase_end_{};
  BeltWatch::Cup cup_;
  int slot_ = 0;
  int part_id_ = 0;  // 0 while it is after none
  int bin_ = 0;
  double grip_error_ = 0;
};

}  // namespace

std::unique_ptr<Task> make_pick_task(const RobotModel& robot, View view,
                                     const PickOptions& options) {
  return std::make_unique<PickTask>(robot, std::move(view), options);
}

}  // namespace parvis
