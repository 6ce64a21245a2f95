#include "control/joint_observer.hpp"

#include <utility>

namespace parvis {
namespace {

constexpr double kHistorySeconds = 1.2;
constexpr double kSmoothing = 0.012;  // s; averages the encoder's steps
constexpr double kMaxAhead = 0.05;    // s
constexpr double kDriftTime = 2;      // s

// A position drive closes its own loop. Ours only takes out what that leaves, and must be so slow
// that it has no gain left at the resonance of an underdamped servo.
constexpr double kMinSagTime = 0.15;
constexpr double kSagLags = 6;
constexpr double kUsualSag = 0.15 * kDeg;

constexpr double kLagSmoothing = 0.04;  // s
constexpr double kMinLag = 1e-4;
constexpr double kMaxLag = 1;

constexpr double kSwingTime = 0.5;  // s; a servo's ringing dies away faster

// Several poses may fit the joints. The robot last worked in its box, so it is taken to be in the
// one that the joints come to on turning straight from there.
std::optional<Pose> pose_from_home(const RobotModel& robot, const Joints& q) {
  const Mechanism& mechanism = *robot.mechanism;
  std::optional<Pose> pose = mechanism.pose_at(robot.work_box.centre);
  const auto home = mechanism.inverse(*pose);
  const double way = home ? (q - *home).cwiseAbs().maxCoeff() : HUGE_VAL;
  if (way > 180 * kDeg) return mechanism.forward(q);
  const int steps = static_cast<int>(way / (2 * kDeg)) + 1;
  for (int left = steps - 1; left >= 0 && pose; --left) {
    pose = mechanism.forward_near(q + (*home - q) * left / steps, *pose);
  }
  return pose ? pose : mechanism.forward(q);
}

double blend(double dt, double time_constant) { return -std::expm1(-dt / time_constant); }

}  // namespace

// No motor is at its goal within a tick or so, if its owner knows it to take several.
double max_echo_lag(const RobotModel& robot) noexcept {
  const bool can_echo =
      robot.mode == DriveMode::kPosition && robot.lag_stated && robot.lag > 3 * robot.period;
  return can_echo ? std::min(robot.lag / 4, 1.5 * robot.period) : -HUGE_VAL;
}

JointObserver::JointObserver(RobotModel model)
    : model_(std::move(model)),
      estimator_(model_.mechanism->joint_count(), model_.lag,
                 model_.response.acceleration_lead(model_.lag)),
      lag_(model_.lag),
      history_(static_cast<std::size_t>(kHistorySeconds / model_.period) + 2) {}

void JointObserver::update(Time now, const JointState& reading) noexcept {
  const bool present = reading.position.size() == model_.mechanism->joint_count();
  implausible_ = present && !reading.position.allFinite();
  const bool usable = present && !implausible_;
  // A stamp from the future would make every true one after it look stale.
  const bool fresh =
      usable && to_seconds(reading.time - now) < kMaxAhead && heartbeat_.beat(reading.time, now);
  if (!started_) {
    if (!fresh) return;
    start(now, reading.position);
    implausible_ = !started_;
    if (!started_) return;
  }

  const double dt = to_seconds(now - state_.time);
  Moment& present_moment = advance(now);
  if (fresh) correct(reading);
  publish();
  track_swing(dt);
  present_moment.estimated = modelled_.position + play_;
  present_moment.offset = offset_;
}

void JointObserver::start(Time now, const Joints& position) noexcept {
  const bool again = state_.pose.size() != 0;
  const auto pose = again ? model_.mechanism->forward_near(position, state_.pose)
                          : pose_from_home(model_, position);
  if (!pose) return;
  started_ = true;
  // A joint that has swung past a limit is not told to stay there.
  Joints from = position;
  if (const auto& limits = model_.joint_limits;
      again && limits && model_.mode != DriveMode::kVelocity) {
    from = from.cwiseMax(limits->lower.cwiseMin(set_point_))
               .cwiseMin(limits->upper.cwiseMax(set_point_));
  }
  command_ = slow_offset_ = play_ = final_play_ = Joints::Zero(position.size());
  if (!again) state_.swing = trail_peak_ = command_;
  offset_ = position - from;
  set_point_ = delayed_ = from;
  modelled_ = {from, command_};
  state_.time = corrected_ = now;
  state_.pose = *pose;
  recorded_ = 0;
  estimator_.interrupt();
}

// A drive that takes positions has been sent one step and no more, however late the next tick
// comes.
JointObserver::Moment& JointObserver::advance(Time now) noexcept {
  const double dt = to_seconds(now - std::exchange(state_.time, now));
  const Joints step = command_ * (model_.mode == DriveMode::kPosition ? command_step_ : dt);
  set_point_ += step;
  Moment& present = history_[recorded_++ % history_.size()];
  present.time = now;
  present.set_point = set_point_;

  const DriveResponse& response = model_.response;
  final_play_ = response.play_after(final_play_, step);
  if (dt > 0) {
    const Joints before = modelled_.position;
    const Time sent = now - from_seconds(response.dead_time(lag_));
    const Joints delayed = recall(sent, &Moment::set_point).value_or(delayed_);
    response.advance(modelled_, delayed_, delayed, dt, lag_);
    delayed_ = delayed;
    play_ = response.play_after(play_, modelled_.position - before);
  }
  present.modelled = modelled_.position;
  return present;
}

void JointObserver::correct(const JointState& reading) noexcept {
  const double dt = to_seconds(state_.time - std::exchange(corrected_, state_.time));
  const double since_last = to_seconds(reading.time - std::exchange(last_stamp_, reading.time));
  // With torques the lag is that of our own reference, which is known.
  if (model_.mode != DriveMode::kTorque) {
    if (const auto command = recall(reading.time, &Moment::set_point)) {
      estimator_.add(since_last, *command, reading.position);
      notice_echo(*command, reading);
    }
    refine_lag(dt);
  }

  const auto expected =
      verdict_ == LagVerdict::kEchoed
          ? recall(
                reading.time - from_seconds(std::max(estimator_.lag() - estimator_.doubt(), 0.0)),
                &Moment::set_point)
          : recall(reading.time, &Moment::modelled);
  offset_ +=
      (reading.position - expected.value_or(modelled_.position) - offset_) * blend(dt, kSmoothing);
  const double slow =
      model_.mode == DriveMode::kPosition ? std::max(kMinSagTime, kSagLags * lag_) : kDriftTime;
  // What a lag that is not yet known may explain is no sag.
  const double by_lag =
      model_.mode == DriveMode::kPosition
          ? modelled_.velocity.cwiseAbs().maxCoeff() * estimator_.doubt() / kUsualSag
          : 0;
  slow_offset_ += (offset_ - slow_offset_) * blend(dt, slow * (1 + by_lag * by_lag));
}

// The first move shows an echo long before the fit of the lag does.
void JointObserver::notice_echo(const Joints& command, const JointState& reading) noexcept {
  constexpr double kClearTrail = 0.4 * kDeg;
  constexpr int kReadings = 3;
  if (verdict_ != LagVerdict::kPlausible || max_echo_lag(model_) < 0 || estimator_.prior() < 0.5)
    return;
  const double trail = (command - recall(reading.time, &Moment::modelled).value_or(command)).norm();
  const bool echoes = trail > kClearTrail && (command - reading.position).norm() < trail / 4;
  echoes_ = echoes ? echoes_ + 1 : 0;
  if (echoes_ < kReadings) return;
  verdict_ = LagVerdict::kEchoed;
  offset_ = slow_offset_ = Joints::Zero(command.size());
}

void JointObserver::refine_lag(double dt) noexcept {
  const double stated = model_.lag;
  const double period = model_.period;
  const double measured = estimator_.lag();
  const double doubt = estimator_.doubt();
  const double change = measured - stated;
  const bool sure = std::abs(change) > 3 * doubt;

  const double echo_below = max_echo_lag(model_);
  const bool may_echo = measured - doubt < echo_below;
  // A position that is held for a tick trails by half a tick less than its motor's time constant.
  const bool far_off = std::abs(lag_ - stated) > std::max({0.3 * stated, period, 0.003});
  if (may_echo) {
    if (sure && measured < echo_below) verdict_ = LagVerdict::kEchoed;
  } else if (verdict_ == LagVerdict::kEchoed) {
    verdict_ = LagVerdict::kPlausible;
  } else if (sure && far_off && std::abs(lag_ - measured) < 0.1 * std::abs(change)) {
    verdict_ = LagVerdict::kFarOff;
  }

  // A change that is lost in the doubt is hardly made.
  const double trust = may_echo ? 0 : change * change / (change * change + doubt * doubt + 1e-18);
  const double wanted = std::clamp(stated + trust * change, kMinLag, kMaxLag);
  lag_ += (wanted - lag_) * blend(dt, kLagSmoothing);
}

void JointObserver::publish() noexcept {
  state_.position = modelled_.position + offset_ + play_;
  state_.velocity = modelled_.velocity;
  state_.lag = lag_;
  state_.trail = set_point_ - modelled_.position;
  state_.set_point = set_point_;
  switch (model_.mode) {
    case DriveMode::kPosition:
      state_.destination = set_point_ + slow_offset_ + final_play_;
      break;
    case DriveMode::kVelocity:
      state_.destination = set_point_ + offset_ + final_play_;
      state_.set_point += slow_offset_;
      break;
    case DriveMode::kTorque:
      // The joint PID closes the loop on the encoders; a second loop would fight it.
      state_.destination = set_point_;
      break;
  }
  const auto pose = model_.mechanism->forward_near(state_.position, state_.pose);
  const auto destination = model_.mechanism->forward_near(state_.destination, state_.pose);
  implausible_ = implausible_ || !pose;
  state_.pose = pose.value_or(state_.pose);
  state_.destination_pose = destination.value_or(state_.pose);
}

JointCommand JointObserver::commanded(const Joints& velocity, double step) noexcept {
  command_ = velocity;
  command_step_ = step;
  if (model_.mode == DriveMode::kPosition) return {set_point_ + velocity * step, velocity};
  return {state_.destination + velocity * model_.period, velocity};
}

// A position drive is taken to ring until its encoders have shown otherwise.
double JointObserver::overshoot() const noexcept {
  if (model_.mode == DriveMode::kTorque) return 0;
  const bool echoed = verdict_ == LagVerdict::kEchoed;
  if (echoed && model_.response.damping.value_or(1) < 1) return kMaxOvershoot;
  // A command that is held for a tick looks like a little ringing. Readings that ring are no echo,
  // however soon they follow.
  const double measured = 4 * std::max(estimator_.ringing() - model_.period / 2, 0.0) / lag_;
  const double unknown =
      model_.mode == DriveMode::kPosition && !echoed ? 4 * estimator_.prior() : 0;
  const double share = std::min(measured + unknown, 1.0);
  return share > 0.05 ? kMaxOvershoot * share : 0;
}

void JointObserver::track_swing(double dt) noexcept {
  const double decay = std::exp(-dt / kSwingTime);
  trail_peak_ = (decay * trail_peak_).cwiseMax(state_.trail.cwiseAbs());
  const Joints gap = state_.trail - error();
  state_.swing *= decay;
  for (int i = 0; i < gap.size(); ++i) {
    // A swing back that is wider than ringing leaves is a new one.
    const double needed = gap[i] * state_.swing[i] < 0 ? 1.3 * kMaxOvershoot : 1;
    if (std::abs(gap[i]) > needed * std::abs(state_.swing[i])) state_.swing[i] = gap[i];
  }
  state_.overshoot = overshoot();
}

// A velocity loop may be a little slow or fast for ever. A position loop has no such excuse.
Joints JointObserver::error() const noexcept {
  return model_.mode == DriveMode::kVelocity ? Joints(offset_ - slow_offset_) : offset_;
}

double JointObserver::following_error() const noexcept {
  return started_ ? (error().cwiseAbs() - state_.overshoot * trail_peak_).maxCoeff() : 0;
}

Joints JointObserver::lag_doubt() const noexcept {
  const bool measured = model_.mode != DriveMode::kTorque && verdict_ != LagVerdict::kEchoed;
  return estimator_.distance_from(lag_) * (measured ? 1 : 0);
}

const JointObserver::Moment& JointObserver::moment(std::size_t age) const noexcept {
  return history_[(recorded_ - 1 - age) % history_.size()];
}

std::optional<Joints> JointObserver::recall(Time time, Joints Moment::* what) const noexcept {
  if (!started_) return std::nullopt;
  std::size_t newer = 0;
  std::size_t older = std::min(recorded_, history_.size()) - 1;
  if (time >= moment(newer).time) return moment(newer).*what;
  if (time < moment(older).time) {
    // Before the first tick the robot stood still.
    return recorded_ <= history_.size() ? std::optional(moment(older).*what) : std::nullopt;
  }
  // If the ticks were even, the first two tries end the search.
  const auto guess = static_cast<std::size_t>(to_seconds(state_.time - time) / model_.period);
  for (std::size_t tries = 0; older - newer > 1; ++tries) {
    const std::size_t middle =
        tries < 2 ? std::clamp(guess + tries, newer + 1, older - 1) : (newer + older) / 2;
    (moment(middle).time > time ? newer : older) = middle;
  }
  const Moment& a = moment(older);
  const Moment& b = moment(newer);
  const double share = to_seconds(time - a.time) / to_seconds(b.time - a.time);
  return Joints(a.*what + share * (b.*what - a.*what));
}

// With hindsight, the smoothing need not make the offset late.
std::optional<Joints> JointObserver::position_at(Time time) const noexcept {
  const auto modelled = recall(time, &Moment::estimated);
  const auto offset = recall(time + from_seconds(kSmoothing), &Moment::offset);
  return modelled && offset ? std::optional(Joints(*modelled + *offset)) : std::nullopt;
}

std::optional<Pose> JointObserver::pose_at(Time time) const noexcept {
  const auto q = position_at(time);
  return q ? model_.mechanism->forward_near(*q, state_.pose) : std::nullopt;
}

}  // namespace parvis
