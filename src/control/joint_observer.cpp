#include "control/joint_observer.hpp"

namespace parvis {
namespace {

constexpr double kHistorySeconds = 1.2;
constexpr double kSmoothing = 0.012;  // s; averages the encoder's steps
constexpr double kMaxAhead = 0.05;    // s
constexpr double kDriftTime = 2;      // s

double blend(double dt, double time_constant) { return -std::expm1(-dt / time_constant); }

}  // namespace

JointObserver::JointObserver(RobotModel model)
    : model_(std::move(model)),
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

  advance(now);
  Moment& present_moment = history_[recorded_++ % history_.size()];
  present_moment = {now, modelled_, modelled_ + offset_};
  if (fresh) correct(reading);
  present_moment.estimated = state_.position = modelled_ + offset_;
  // With torques the joint PID closes the loop on the encoders; a second loop would fight it.
  state_.destination =
      model_.mode == DriveMode::kTorque ? set_point_ : Joints(set_point_ + offset_);

  const auto pose = model_.mechanism->forward_near(state_.position, state_.pose);
  const auto destination = model_.mechanism->forward_near(state_.destination, state_.pose);
  implausible_ = implausible_ || !pose;
  state_.pose = pose.value_or(state_.pose);
  state_.destination_pose = destination.value_or(state_.pose);
}

void JointObserver::start(Time now, const Joints& position) noexcept {
  const auto pose = model_.mechanism->forward(position);
  if (!pose) return;
  started_ = true;
  set_point_ = modelled_ = position;
  command_ = offset_ = slow_offset_ = Joints::Zero(position.size());
  state_ = {now, position, command_, *pose, position, *pose};
  corrected_ = now;
  recorded_ = 0;
}

// The exact response of the lag to a constant command. A drive that takes positions has been sent
// one tick's motion and no more, however late the next tick comes.
void JointObserver::advance(Time now) noexcept {
  const double dt = to_seconds(now - state_.time);
  state_.time = now;
  if (dt <= 0) return;
  const Joints step = command_ * (model_.mode == DriveMode::kPosition ? model_.period : dt);
  set_point_ += step;
  state_.velocity += (step / dt - state_.velocity) * blend(dt, model_.lag);
  modelled_ = set_point_ - model_.lag * state_.velocity;
}

void JointObserver::correct(const JointState& reading) noexcept {
  const Joints expected = recall(reading.time, &Moment::modelled).value_or(modelled_);
  const double dt = to_seconds(state_.time - corrected_);
  corrected_ = state_.time;
  offset_ += (reading.position - expected - offset_) * blend(dt, kSmoothing);
  // A velocity loop may be a little slow or fast for ever. A position loop has no such excuse.
  if (model_.mode == DriveMode::kVelocity) {
    slow_offset_ += (offset_ - slow_offset_) * blend(dt, kDriftTime);
  }
}

JointCommand JointObserver::commanded(const Joints& velocity) noexcept {
  command_ = velocity;
  const Joints& from = model_.mode == DriveMode::kPosition ? set_point_ : state_.destination;
  return {from + velocity * model_.period, velocity};
}

double JointObserver::following_error() const noexcept {
  return started_ ? (offset_ - slow_offset_).cwiseAbs().maxCoeff() : 0;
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
  while (older - newer > 1) {
    const std::size_t middle = (newer + older) / 2;
    (moment(middle).time > time ? newer : older) = middle;
  }
  const Moment& a = moment(older);
  const Moment& b = moment(newer);
  const double share = to_seconds(time - a.time) / to_seconds(b.time - a.time);
  return Joints(a.*what + share * (b.*what - a.*what));
}

std::optional<Pose> JointObserver::pose_at(Time time) const noexcept {
  const auto q = position_at(time);
  return q ? model_.mechanism->forward_near(*q, state_.pose) : std::nullopt;
}

}  // namespace parvis
