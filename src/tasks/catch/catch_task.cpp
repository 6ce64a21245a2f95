#include "tasks/catch/catch_task.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"
#include "tasks/catch/hand.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kLostAfter = 30 * kMs;                   // or three frames, if they take longer
constexpr Duration kLastReplan = from_seconds(25 * kMs);  // before the meeting
constexpr Duration kGripSettles = from_seconds(30 * kMs);
constexpr Duration kOpeningTime = from_seconds(0.12);
constexpr Duration kRisingTime = from_seconds(0.2);
constexpr Duration kPassingTime =
    from_seconds(0.15);  // for a cube that is let go to leave the view
constexpr double kMaxHindrance = 10 * kMm;
constexpr double kWayToPathSpeed = 0.2;

constexpr Notice kMissed{"missed", "the fingers closed, but the cube was not between them"};
constexpr Notice kSlipped{"slipped", "the cube slipped out of the fingers"};

Notice notice_of(InterceptFailure why) {
  if (why == InterceptFailure::kTooFast) {
    return {name_of(why), "the cube was let go: the fingers cannot match its speed and then stop"};
  }
  if (why == InterceptFailure::kTooLate) {
    return {name_of(why), "the cube was let go: the fingers could not get there in time"};
  }
  return {name_of(InterceptFailure::kOutOfReach),
          "the cube was let go: it fell out of a finger's reach"};
}

class CatchTask final : public Task {
 public:
  CatchTask(const std::vector<RobotModel>& fingers, std::vector<PlacedCamera> cameras,
            const CatchOptions& options)
      : hand_(fingers, options), tracker_(options.cube, std::move(cameras)) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& outputs) noexcept override {
    now_ = context.inputs.time;
    for (int i = 0; i < kFingers; ++i) {
      const RobotState* state = context.robots[i].state();
      if (state == nullptr) return;
      states_[i] = hand_.finger(i).calibrated(*state);
    }
    const bool updated = uses_cameras() && track_flight(context);
    advance(updated, outputs);
    if (phase_ != Phase::kHoming && hindered()) {
      if (in_flight() || gripping()) {
        tell(outputs, {"hindered", "the cube was let go: the Guard held a finger back"});
      }
      phase_ = Phase::kHoming;
    }
    for (int i = 0; i < kFingers; ++i) steer(i, requests[i], outputs.robots[i]);
    report(outputs);
  }

  // Once they have set off, the fingers are safest going on as planned.
  [[nodiscard]] int cameras_needed() const noexcept override {
    return is_any({Phase::kHoming, Phase::kWaiting, Phase::kWatching}) ? 1 : 0;
  }

 private:
  enum class Phase {
    kHoming,    // slowly, from anywhere, to the waiting places
    kWaiting,   // for a cube
    kWatching,  // one falls, and the fingers have not set off yet
    kMeeting,
    kBraking,
    kHolding,
    kCarrying,
    kOpening,
    kRising,
  };

  [[nodiscard]] bool is_any(std::initializer_list<Phase> phases) const noexcept {
    return std::ranges::find(phases, phase_) != phases.end();
  }
  [[nodiscard]] bool in_flight() const noexcept {
    return is_any({Phase::kWatching, Phase::kMeeting});
  }
  [[nodiscard]] bool gripping() const noexcept {
    return is_any({Phase::kBraking, Phase::kHolding, Phase::kCarrying});
  }
  [[nodiscard]] bool uses_cameras() const noexcept {
    return phase_ == Phase::kWaiting || in_flight();
  }

  void enter(Phase phase, Time end) noexcept {
    phase_ = phase;
    phase_end_ = end;
  }

  void tell(Outputs& outputs, Notice notice) const noexcept {
    notice.object = drops_;
    outputs.notices.push_back(notice);
  }

  // Returns whether the flight is better known than before.
  bool track_flight(const TickContext& context) noexcept {
    bool seen = false;
    for (const FrameSightings& frame : context.frames) seen = tracker_.add(frame) || seen;
    const Flight* flight = tracker_.falling();
    if (!seen || flight == nullptr) return false;
    flight_ = *flight;
    sigma_ = tracker_.sigma(now_);
    last_update_ = now_;
    frame_period_ = std::ranges::max(context.cameras, {}, &Heartbeat::period).period();
    if (const CatchOptions& options = hand_.options(); options.blind) {
      flight_ = {.time = flight->time,
                 .position = {options.centre.x(), options.centre.y(), flight->position.z()},
                 .velocity = {0, 0, flight->velocity.z()}};
    }
    return true;
  }

  void advance(bool updated, Outputs& outputs) noexcept {
    const bool over = now_ >= phase_end_;
    switch (phase_) {
      case Phase::kHoming:
        if (is_home()) wait_from(now_);
        return;
      case Phase::kWaiting:
        if (updated) notice_drop(outputs);
        return;
      case Phase::kWatching:
        return decide(updated, outputs);
      case Phase::kMeeting:
        return meet(updated);
      case Phase::kBraking:
        if (over && holds_cube(kMissed, outputs))
          enter(Phase::kHolding, now_ + from_seconds(hand_.options().hold));
        return;
      case Phase::kHolding:
        if (holds_cube(kSlipped, outputs) && over) finish_hold(outputs);
        return;
      case Phase::kCarrying:
        if (holds_cube(kSlipped, outputs) && over) open();
        return;
      case Phase::kOpening:
        if (over)
          move_all(Phase::kRising, kRisingTime, [this](int i) { return hand_.waiting_place(i); });
        return;
      case Phase::kRising:
        if (over) wait_from(now_);
        return;
    }
  }

  void notice_drop(Outputs& outputs) noexcept {
    if (now_ < ready_from_ || !(flight_.position.z() > hand_.options().centre.z())) return;
    ++drops_;
    tell(outputs, {kDropSeen, "a cube is falling"});
    phase_ = Phase::kWatching;
    declined_ = InterceptFailure::kNone;
    decide(true, outputs);
  }

  void meet(bool updated) noexcept {
    if (updated && now_ < phase_end_ - kLastReplan)
      adopt(hand_.plan(now_, references(), flight_, &plan_));
    if (now_ < phase_end_) return;
    moves_ = plan_.braking;
    enter(Phase::kBraking, plan_.rest + kGripSettles);
  }

  [[nodiscard]] bool is_home() const noexcept {
    for (int i = 0; i < kFingers; ++i) {
      const Vector3d tip = hand_.finger(i).tip_at(states_[i].destination_pose);
      if ((tip - hand_.waiting_place(i)).norm() > 1 * kMm) return false;
    }
    return true;
  }

  void wait_from(Time time) noexcept {
    for (int i = 0; i < kFingers; ++i) {
      moves_[i] = QuinticSegment({now_, at_rest(hand_.finger(i).pose_for(hand_.waiting_place(i)))});
    }
    tracker_.forget();
    phase_ = Phase::kWaiting;
    ready_from_ = time;
  }

  // The fingers stay out of the cube's way unless the whole catch is possible.
  void decide(bool updated, Outputs& outputs) noexcept {
    const Time passing = flight_.passes(hand_.options().centre.z());
    if (to_seconds(now_ - last_update_) > std::max(kLostAfter, 3 * frame_period_)) {
      tell(outputs, {"lost", "the cube was let go: the cameras lost it on the way"});
      wait_from(passing + kPassingTime);
      return;
    }
    if (now_ < hand_.start_for(flight_)) return;
    if (updated || declined_ == InterceptFailure::kNone) {
      const CatchPlan plan = hand_.plan(now_, references(), flight_, nullptr);
      if (adopt(plan)) return;
      if (declined_ == InterceptFailure::kNone)
        declined_ = plan.declined;  // in the end all are too late
    }
    if (now_ < passing) return;
    tell(outputs, notice_of(declined_));
    wait_from(now_ + kPassingTime);
  }

  bool adopt(const CatchPlan& plan) noexcept {
    if (plan.declined != InterceptFailure::kNone) return false;
    plan_ = plan;
    moves_ = plan.approach;
    enter(Phase::kMeeting, plan.meeting.time);
    return true;
  }

  // An empty hand says `otherwise`, and opens.
  bool holds_cube(const Notice& otherwise, Outputs& outputs) noexcept {
    if (!hand_.is_empty(plan_, states_)) return true;
    tell(outputs, otherwise);
    open();
    return false;
  }

  void finish_hold(Outputs& outputs) noexcept {
    tell(outputs, {kCaught, "the cube is caught and held"});
    const auto& path = hand_.options().path;
    path ? carry(*path) : open();
  }

  void carry(const Path& path) noexcept {
    const Vector3d start = path.at(0).position;
    const double seconds = 0.2 + (start - plan_.resting_place).norm() / kWayToPathSpeed;
    move_all(Phase::kCarrying, from_seconds(seconds),
             [&](int i) -> Vector3d { return start + hand_.pressing(i, plan_); });
    path_start_ = phase_end_;
    phase_end_ += from_seconds(path.duration());
  }

  // Level, so that the cube has fallen clear before the fingers rise.
  void open() noexcept {
    move_all(Phase::kOpening, kOpeningTime, [this](int i) {
      Vector3d place = hand_.waiting_place(i);
      place.z() = hand_.finger(i).tip_at(states_[i].destination_pose).z();
      return place;
    });
  }

  // From rest to rest, in `min` or as much longer as the slowest finger needs.
  template <typename Place>
  void move_all(Phase phase, Duration min, Place place_of) noexcept {
    const PerFinger<TrajectoryPoint> from = references();
    const auto goal = [&](int i) {
      return TargetMotion{now_, at_rest(hand_.finger(i).pose_for(place_of(i)))};
    };
    Time arrival = now_ + min;
    for (int i = 0; i < kFingers; ++i) {
      const Time latest = arrival + from_seconds(5);
      const Interception found =
          hand_.finger(i).planner().plan(now_, from[i], goal(i), {arrival, latest});
      arrival = found ? found.move.arrival() : arrival + from_seconds(0.5);
    }
    for (int i = 0; i < kFingers; ++i) moves_[i] = QuinticSegment(now_, from[i], goal(i), arrival);
    enter(phase, arrival);
  }

  [[nodiscard]] TrajectoryPoint reference(int i) const noexcept {
    const Finger& finger = hand_.finger(i);
    if (phase_ == Phase::kHoming) return at_rest(finger.pose_for(hand_.waiting_place(i)));
    if (phase_ != Phase::kCarrying || now_ < path_start_) return moves_[i].at(now_);
    const TrajectoryPoint cube = hand_.options().path->at(to_seconds(now_ - path_start_));
    return finger.motion_for(Vector3d(cube.position) + hand_.pressing(i, plan_), cube.velocity,
                             cube.acceleration);
  }

  [[nodiscard]] PerFinger<TrajectoryPoint> references() const noexcept {
    return {reference(0), reference(1), reference(2)};
  }

  [[nodiscard]] bool hindered() const noexcept {
    for (int i = 0; i < kFingers; ++i) {
      const TrajectoryPoint wanted = reference(i);
      const Pose lead = wanted.position + hand_.finger(i).model().lag * wanted.velocity;
      if ((lead - states_[i].destination_pose).norm() > kMaxHindrance) return true;
    }
    return false;
  }

  void steer(int i, Request& request, RobotOutputs& outputs) const noexcept {
    const Finger& finger = hand_.finger(i);
    const TrajectoryPoint wanted = reference(i);
    const double max_correction = phase_ == Phase::kHoming ? hand_.options().slow_speed : HUGE_VAL;
    request.velocity = finger.servo().follow_pose(states_[i], wanted, max_correction);
    if (gripping()) {
      request.force = hand_.options().grip *
                      finger.turned(plan_.meeting.rotation * plan_.grasp.contacts[i].push);
    }
    outputs.goal = wanted.position;
    outputs.error = (wanted.position - states_[i].pose).norm();
  }

  void report(Outputs& outputs) const noexcept {
    if (!in_flight() && !gripping()) return;
    outputs.target = TargetState::kSeen;
    outputs.target_sigma = sigma_;
    TrackedObject cube{.id = drops_, .sigma = sigma_};
    if (in_flight()) {
      const Flight present = flight_.at(now_);
      cube.position = present.position;
      cube.velocity = present.velocity;
    } else {
      for (int i = 0; i < kFingers; ++i) {
        const Finger& finger = hand_.finger(i);
        cube.position += (finger.tip_at(states_[i].pose) - hand_.pressing(i, plan_)) / kFingers;
        cube.velocity += finger.model().X_WB.rotation * Vector3d(reference(i).velocity) / kFingers;
      }
    }
    cube.pixel = tracker_.pixel_of(cube.position);
    outputs.objects.push_back(cube);
  }

  Hand hand_;
  FlightTracker tracker_;

  Time now_{};
  PerFinger<RobotState> states_;
  Phase phase_ = Phase::kHoming;
  Time phase_end_{};
  Time ready_from_{};  // a waiting hand takes no cube before this
  int drops_ = 0;
  Flight flight_;
  double sigma_ = 0;
  Time last_update_{};
  double frame_period_ = 0;
  InterceptFailure declined_ = InterceptFailure::kNone;
  CatchPlan plan_;
  PerFinger<QuinticSegment> moves_ = plan_.approach;
  Time path_start_{};
};

}  // namespace

std::unique_ptr<Task> make_catch_task(const std::vector<RobotModel>& fingers,
                                      std::vector<PlacedCamera> cameras,
                                      const CatchOptions& options) {
  return std::make_unique<CatchTask>(fingers, std::move(cameras), options);
}

}  // namespace parvis
