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
    const bool news = phase_ >= Phase::kWaiting && phase_ <= Phase::kMeeting && look(context);
    advance(news, outputs);
    if (phase_ != Phase::kHoming && hindered()) {
      if (phase_ >= Phase::kWatching && phase_ <= Phase::kCarrying) {
        tell(outputs, {"hindered", "the cube was let go: the Guard held a finger back"});
      }
      phase_ = Phase::kHoming;
    }
    for (int i = 0; i < kFingers; ++i) steer(i, requests[i], outputs.robots[i]);
    report(outputs);
  }

  // Once they have set off, the fingers are safest going on as planned.
  [[nodiscard]] int cameras_needed() const noexcept override {
    return phase_ <= Phase::kWatching ? 1 : 0;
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

  void enter(Phase phase, Time until) noexcept {
    phase_ = phase;
    until_ = until;
  }

  void tell(Outputs& outputs, Notice notice) const noexcept {
    notice.object = drops_;
    outputs.notices.push_back(notice);
  }

  // Returns whether the flight is better known than before.
  bool look(const TickContext& context) noexcept {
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

  void advance(bool news, Outputs& outputs) noexcept {
    if (phase_ == Phase::kHoming && is_home()) wait_from(now_);
    if (phase_ == Phase::kWaiting && news && now_ >= until_ &&
        flight_.position.z() > hand_.options().centre.z()) {
      ++drops_;
      tell(outputs, {kDropSeen, "a cube is falling"});
      phase_ = Phase::kWatching;
      declined_ = InterceptFailure::kNone;
    }
    if (phase_ == Phase::kWatching) {
      decide(news, outputs);
    } else if (phase_ == Phase::kMeeting) {
      if (news && now_ < until_ - kLastReplan)
        adopt(hand_.plan(now_, references(), flight_, &plan_));
      if (now_ < until_) return;
      moves_ = plan_.braking;
      enter(Phase::kBraking, plan_.rest + kGripSettles);
    } else if (phase_ >= Phase::kBraking && phase_ <= Phase::kCarrying) {
      keep(outputs);
    } else if (phase_ == Phase::kOpening && now_ >= until_) {
      move_all(Phase::kRising, kRisingTime, [this](int i) { return hand_.waiting_place(i); });
    } else if (phase_ == Phase::kRising && now_ >= until_) {
      wait_from(now_);
    }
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
    enter(Phase::kWaiting, time);
  }

  // The fingers stay out of the cube's way unless the whole catch is possible.
  void decide(bool news, Outputs& outputs) noexcept {
    const Time passing = flight_.passes(hand_.options().centre.z());
    if (to_seconds(now_ - last_update_) > std::max(kLostAfter, 3 * frame_period_)) {
      tell(outputs, {"lost", "the cube was let go: the cameras lost it on the way"});
      wait_from(passing + kPassingTime);
      return;
    }
    if (now_ < hand_.start_for(flight_)) return;
    if (news || declined_ == InterceptFailure::kNone) {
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

  void keep(Outputs& outputs) noexcept {
    const CatchOptions& options = hand_.options();
    if (phase_ == Phase::kBraking && now_ < until_) return;
    if (hand_.is_empty(plan_, states_)) {
      tell(outputs, phase_ == Phase::kBraking
                        ? Notice{"missed", "the fingers closed, but the cube was not between them"}
                        : Notice{"slipped", "the cube slipped out of the fingers"});
      open();
    } else if (phase_ == Phase::kBraking) {
      enter(Phase::kHolding, now_ + from_seconds(options.hold));
    } else if (now_ >= until_) {
      if (phase_ == Phase::kHolding) tell(outputs, {kCaught, "the cube is caught and held"});
      phase_ == Phase::kHolding&& options.path ? carry(*options.path) : open();
    }
  }

  void carry(const Path& path) noexcept {
    const Vector3d start = path.at(0).position;
    const double seconds = 0.2 + (start - plan_.resting_place).norm() / kWayToPathSpeed;
    move_all(Phase::kCarrying, from_seconds(seconds),
             [&](int i) -> Vector3d { return start + hand_.pressing(i, plan_); });
    path_start_ = until_;
    until_ += from_seconds(path.duration());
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
    const double max_correction = phase_ == Phase::kHoming ? hand_.options().slow_speed : 1e9;
    request.velocity = finger.servo().follow_pose(states_[i], wanted, max_correction);
    if (phase_ >= Phase::kBraking && phase_ <= Phase::kCarrying) {
      request.force = hand_.options().grip *
                      finger.turned(plan_.meeting.rotation * plan_.grasp.contacts[i].push);
    }
    outputs.goal = wanted.position;
    outputs.error = (wanted.position - states_[i].pose).norm();
  }

  void report(Outputs& outputs) const noexcept {
    if (phase_ < Phase::kWatching || phase_ > Phase::kCarrying) return;
    outputs.target = TargetState::kSeen;
    outputs.target_sigma = sigma_;
    TrackedObject cube{.id = drops_, .sigma = sigma_};
    if (phase_ <= Phase::kMeeting) {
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
  Time until_{};  // when the phase ends, or from when a waiting hand takes the next cube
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
