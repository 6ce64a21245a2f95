#include "tasks/pick/pick_task.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "tasks/pick/belt_watch.hpp"
#include "tasks/pick/gate_path.hpp"
#include "tasks/pick/pick_order.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using Plunge = GatePath::Plunge;

// The travel's level is this much of a lift above the clearance. A quintic covers that, a sixth of
// its way, in the first 30% of its time.
constexpr double kRounding = 0.2;
constexpr double kRoundingTime = 0.3;
// A plunge takes this much longer than it must: it overlaps a travel, and should land softly.
constexpr double kGentleness = 1.2;
constexpr Duration kMaxMove = from_seconds(3);
constexpr Duration kDeclinedFor = from_seconds(0.05);
constexpr double kMaxStray = 15 * kMm;  // of the robot from its path
constexpr double kBriefHold = 0.009;    // as for two or three lost frames; the plan outlives it
constexpr int kMaxGrips = 2;

class PickTask final : public Task {
 public:
  PickTask(const RobotModel& robot, View view, const PickOptions& options)
      : options_(options),
        servo_(robot, options.servo_gain),
        planner_(robot, options.effort, options.limits),
        lift_((1 + kRounding) * (options.clearance + options.press)),
        level_(options.part_top - options.press + lift_ - options.cup.z()),
        settle_(from_seconds(3 * robot.lag + 3 * robot.period)),
        trim_time_(from_seconds(std::max(0.05, 4 * robot.lag))),
        watch_(std::move(view), options, measure_belt()),
        unready_(options.first_wait) {
    for (const Vector3d& bin : options.bins) measure_bin(bin);
    timing_.on_belt =
        to_seconds(2 * (to_part_.time - to_part_.overlap) + settle_) + options.grip_time;
  }

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    const RobotState* robot = context.robots.front().state();
    if (robot == nullptr) return;
    now_ = context.inputs.time;
    watch_.update(context, cup_, outputs);
    const bool part_gone = part_id_ != 0 && watch_.tracker().part(slot_).id != part_id_;

    const double period = servo_.model().period;
    unready_ = context.moving
                   ? std::max(unready_ - period, 0.0)
                   : std::max(unready_, std::min(unready_ + period, options_.resume_time));
    held_ = context.moving ? 0 : held_ + period;
    if (held_ > 0 && phase_ == Phase::kGrip && !part_gone) disturb_grip(*robot);
    if (held_ > kBriefHold || phase_ == Phase::kUnplanned || (part_gone && !cup_.holding) ||
        (path_.at(now_).position - robot->pose).norm() > kMaxStray) {
      restart(*robot);
    }
    advance(*robot, !context.frames.empty(), outputs);
    if (phase_ == Phase::kUnplanned) restart(*robot);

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

  struct Bin {
    Vector3d above;  // the platform's place at the travel's level
    Plunge plunge;
  };

  // The platform's place at the travel's level when the cup is over `point`.
  [[nodiscard]] Vector3d above(const Vector2d& point) const noexcept {
    return {point.x() - options_.cup.x(), point.y() - options_.cup.y(), level_};
  }
  [[nodiscard]] Vector2d cup_on_belt(const Vector3d& platform) const noexcept {
    return options_.belt.to_belt((platform + options_.cup).head<2>());
  }

  // Where a line along the belt enters and leaves the work box. The first is the greater if never.
  [[nodiscard]] std::pair<double, double> reach_at(double across) const noexcept {
    const WorkBox& box = servo_.model().work_box;
    const Vector3d from = above(options_.belt.to_base({0, across})) - box.centre;
    std::pair<double, double> span{-1e9, 1e9};
    for (int i = 0; i < 2; ++i) {
      const double direction = options_.belt.direction[i];
      const double rate = std::abs(direction) < 1e-12 ? 1e-12 : direction;
      const double middle = -from[i] / rate;
      const double half = box.size[i] / 2 / std::abs(rate);
      span = {std::max(span.first, middle - half), std::min(span.second, middle + half)};
    }
    return span;
  }

  [[nodiscard]] std::optional<Duration> move_time(const Vector3d& from, const Vector3d& to) const {
    if (!planner_.reaches(from)) return {};
    const auto plan =
        planner_.plan({}, at_rest(from), GatePath::resting({}, to), {{}, Time(kMaxMove)});
    return plan ? std::optional(plan.move.arrival().time_since_epoch()) : std::nullopt;
  }

  [[nodiscard]] std::optional<Plunge> plunge_from(const Vector3d& top, double depth) const {
    const Vector3d bottom = top - Vector3d(0, 0, depth);
    const auto down = move_time(top, bottom);
    const auto up = move_time(bottom, top);
    if (!down || !up) return {};
    const Duration time = from_seconds(kGentleness * to_seconds(std::max(*down, *up)));
    const double share = kRoundingTime * std::cbrt(lift_ / std::max(depth, lift_));
    return Plunge{depth, time, from_seconds(share * to_seconds(time))};
  }

  // Finds the slowest plunge onto the belt, and returns where the reach ends.
  double measure_belt() {
    double end = -1e9;
    for (const double side : {-0.4, 0.4, 0.0}) {
      const double across = side * options_.belt.width;
      const auto [entry, exit] = reach_at(across);
      for (const double share : {0.1, 0.9, 0.5}) {
        const Vector3d top = above(options_.belt.to_base({std::lerp(entry, exit, share), across}));
        const auto plunge = entry < exit ? plunge_from(top, lift_) : std::nullopt;
        if (!plunge) continue;
        if (plunge->time > to_part_.time) to_part_ = *plunge;
        over_belt_ = top;
        end = std::max(end, exit);
      }
    }
    if (to_part_.depth > 0) return end;
    throw JobError(fmt::format(
        "the belt is out of reach: the platform would have to go between z = {:.0f} and {:.0f} mm "
        "over it; see target.z_mm, task.cup_mm, [task.belt] and the robot's work box",
        (level_ - lift_) / kMm, level_ / kMm));
  }

  void measure_bin(const Vector3d& bin) {
    const Vector3d top = above(bin.head<2>());
    const double depth = level_ + options_.cup.z() - bin.z();
    const auto plunge = depth < 0 ? std::nullopt : plunge_from(top, depth);
    const auto way = move_time(over_belt_, top);
    if (!plunge || !way) {
      throw JobError(fmt::format(
          "the bin at ({:g}, {:g}, {:g}) mm is {}", bin.x() / kMm, bin.y() / kMm, bin.z() / kMm,
          depth < 0 ? "above the cup's way; raise task.clearance_mm"
                    : "out of reach; see task.cup_mm, robot.work_center_mm and work_size_mm"));
    }
    bins_.push_back({top, *plunge});
    const double count = std::ssize(options_.bins);
    timing_.root_time += to_seconds(*way) / std::sqrt((top - over_belt_).norm() + kMm) / count;
    timing_.at_bin +=
        (to_seconds(2 * (plunge->time - plunge->overlap)) + options_.release_time) / count;
  }

  // Gives up the plan, but not a part that the cup holds, and goes gently to the travel's level.
  void restart(const RobotState& robot) noexcept {
    const Duration time = std::max(2 * to_part_.time, from_seconds(unready_));
    path_.restart(now_, robot.destination_pose, level_, time);
    if (!cup_.holding) {
      cup_ = {};
      part_id_ = 0;
    }
    enter(Phase::kRise, path_.plunge_end());
  }

  void enter(Phase phase, Time until) noexcept {
    phase_ = phase;
    until_ = until;
  }

  void rise(const Plunge& plunge) noexcept {
    path_.plunge(now_, 0, plunge.time);
    enter(Phase::kRise, path_.plunge_end() - plunge.overlap);
  }

  void advance(const RobotState& robot, bool new_frame, Outputs& outputs) noexcept {
    if (new_frame && (phase_ == Phase::kApproach || phase_ == Phase::kGrip)) pursue();
    if (now_ < until_ && !(phase_ == Phase::kIdle && new_frame)) return;
    switch (phase_) {
      case Phase::kRise:
      case Phase::kIdle:
        return cup_.holding ? go_to_bin() : choose();
      case Phase::kApproach:
        path_.plunge(now_, lift_, to_part_.time);
        return grip_from(path_.plunge_end());
      case Phase::kGrip:
        return lift_part(robot);
      case Phase::kCarry:
        path_.plunge(now_, bins_[bin_].plunge.depth, bins_[bin_].plunge.time);
        return enter(Phase::kLower, path_.plunge_end());
      case Phase::kLower:
        let_go(outputs);
        return enter(Phase::kRelease,
                     now_ + from_seconds(options_.release_time + servo_.model().period));
      case Phase::kRelease:
        return rise(bins_[bin_].plunge);
      case Phase::kUnplanned:
        return;
    }
  }

  // A part as a job, unless it is not to be had.
  [[nodiscard]] std::optional<PickJob> job_of(int slot, double travel,
                                              const Vector2d& tool) noexcept {
    const BeltPart& part = watch_.tracker().part(slot);
    BeltWatch::Record& record = watch_.record(slot);
    if (!part.confirmed() || record.grips >= kMaxGrips || now_ < record.declined_until) return {};
    const auto [entry, exit] = reach_at(part.across);
    PickJob job{{watch_.tracker().along(slot) + travel, part.across},
                cup_on_belt(bins_[part.kind].above),
                entry,
                exit};
    if (entry >= exit) {
      record.miss = Miss::kOutOfReach;
    } else if (timing_.speed * timing_.on_belt > exit - entry) {
      record.miss = Miss::kTooFast;
    } else if (timing_.meeting(job, tool, 0)) {
      if (watch_.is_certain(slot) || job.place.x() < entry) return job;
      record.miss = Miss::kLost;
    }
    return {};
  }

  void choose() noexcept {
    enter(Phase::kIdle, Time::max());
    const Vector2d tool = cup_on_belt(path_.level_at(now_).position);
    const auto [travel, speed] = watch_.tracker().advance(now_);
    timing_.speed = std::max(speed, 0.0);

    // The few that are furthest downstream, in that order.
    std::array<PickJob, kMaxPickJobs + 1> jobs;
    std::array<int, kMaxPickJobs + 1> slots{};
    std::size_t count = 0;
    for (int slot = 0; slot < BeltTracker::kSlots; ++slot) {
      const auto job = job_of(slot, travel, tool);
      if (!job) continue;
      std::size_t i = count;
      for (; i > 0 && jobs[i - 1].place.x() < job->place.x(); --i) {
        jobs[i] = jobs[i - 1];
        slots[i] = slots[i - 1];
      }
      jobs[i] = *job;
      slots[i] = slot;
      count = std::min(count + 1, kMaxPickJobs);
    }
    const auto first = first_to_pick({jobs.data(), count}, tool, timing_);
    if (!first || !watch_.is_certain(slots[*first])) return;
    // Waiting over a part would only hide it from the camera.
    const PickJob& job = jobs[*first];
    const double way = timing_.travel(Vector2d(job.entry, job.place.y()) - tool);
    if (job.place.x() + timing_.speed * way < job.entry) return;

    slot_ = slots[*first];
    const Time earliest = std::max(path_.plunge_end(), now_) + to_part_.overlap;
    if (meet({earliest, now_ + from_seconds(3 * way) + trim_time_ * 4}, now_ + from_seconds(way))) {
      part_id_ = watch_.tracker().part(slot_).id;
    }
  }

  [[nodiscard]] TargetMotion motion_above(Time time) const noexcept {
    TargetMotion motion = watch_.motion(slot_, time);
    motion.point.position = above(motion.point.position.head<2>());
    return motion;
  }

  // Plans the travel to above the part, which is expected to end at about `guess`.
  bool meet(InterceptWindow window, Time guess) noexcept {
    window.follow = timing_.on_belt;
    const TargetMotion motion = motion_above(guess);
    const Interception plan = planner_.plan(now_, path_.level_at(now_), motion, window);
    const auto reaches_down = [&](double later) {
      const Pose top = motion.at(plan.move.arrival() + from_seconds(later)).position;
      return planner_.reaches(top - Vector3d(0, 0, lift_));
    };
    if (plan && reaches_down(0) && reaches_down(window.follow)) {
      path_.travel(plan.move);
      enter(Phase::kApproach, plan.move.arrival() - to_part_.overlap);
      return true;
    }
    BeltWatch::Record& record = watch_.record(slot_);
    record.declined_until = now_ + kDeclinedFor;
    const bool below = plan || !planner_.reaches(motion.point.position);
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
    cup_ = {landed, landed + settle_ + from_seconds(options_.grip_time)};
    enter(Phase::kGrip, cup_.lifted);
  }

  // Braking breaks a seal that is still forming. One that has formed must not be let go.
  void disturb_grip(const RobotState& robot) noexcept {
    const double sealing = to_seconds(now_ - cup_.landed) + servo_.model().lag;
    if (sealing >= options_.grip_time) return lift_part(robot);
    grip_from(std::max(cup_.landed, now_ + settle_));
  }

  void lift_part(const RobotState& robot) noexcept {
    watch_.lift(slot_);
    bin_ = watch_.tracker().part(slot_).kind;
    grip_error_ = (motion_above(now_).point.position - robot.pose).head<2>().norm();
    cup_.holding = true;
    cup_.lifted = std::min(cup_.lifted, now_);
    rise(to_part_);
  }

  void go_to_bin() noexcept {
    const Bin& bin = bins_[bin_];
    const Time earliest = std::max(path_.plunge_end(), now_) + bin.plunge.overlap;
    const Interception plan =
        planner_.plan(now_, path_.level_at(now_), GatePath::resting(now_, bin.above),
                      {earliest, now_ + kMaxMove});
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
  InterceptionPlanner planner_;
  double lift_;
  double level_;  // the platform's z while it travels
  Duration settle_;
  Duration trim_time_;
  Plunge to_part_;
  Vector3d over_belt_ = Vector3d::Zero();
  BeltWatch watch_;
  std::vector<Bin> bins_;
  PickTiming timing_;

  Time now_{};
  double unready_;  // how long the Guard will still keep the robot from its full speed
  double held_ = 0;
  GatePath path_;
  Phase phase_ = Phase::kUnplanned;
  Time until_{};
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
