#include "control/torque_loop.hpp"

#include <cmath>

namespace parvis {
namespace {

constexpr double kCreepSpeed = 0.02;      // rad/s, over which dry friction is taken to build up
constexpr double kOldestReading = 0.015;  // s, that a PID can still act on

MassModel without_dry_friction(MassModel masses) {
  masses.dry_friction = 0;
  return masses;
}

// Of a symmetric matrix without negative eigenvalues, by power iteration.
double max_eigenvalue(const RobotMatrix& matrix) {
  Joints vector = Joints::LinSpaced(matrix.rows(), 1, 2).cwiseAbs2();
  for (int i = 0; i < 100; ++i) vector = Joints(matrix.lazyProduct(vector)).normalized();
  return vector.dot(matrix.lazyProduct(vector));
}

}  // namespace

std::optional<InertiaRange> joint_inertia(const RobotGeometry& geometry, MassModel masses,
                                          const Pose& pose) {
  masses.gravity.setZero();
  const Dynamics dynamics(geometry, masses);
  const auto mechanism = make_mechanism(geometry);
  const auto q = mechanism->inverse(pose);
  if (!q) return std::nullopt;
  const Jacobians J = mechanism->jacobians(*q, pose);
  const auto n = q->size();
  RobotMatrix mass(n, n);
  for (int j = 0; j < n; ++j) {
    const auto effort = dynamics.inverse(pose, Pose::Zero(n), J.pose_velocity(Joints::Unit(n, j)));
    if (!effort) return std::nullopt;
    mass.col(j) = effort->torque;
  }
  const double max = max_eigenvalue(mass);
  return InertiaRange{max - max_eigenvalue(max * RobotMatrix::Identity(n, n) - mass), max};
}

TorqueLoop::TorqueLoop(const RobotModel& model)
    : model_(model),
      dynamics_(model.torque->geometry, without_dry_friction(model.torque->masses)),
      pid_(model.torque->gains, model.torque->limit, model.torque->adaptation) {}

Joints TorqueLoop::feedforward(const RobotState& state, const Joints& reference,
                               const Joints& velocity,
                               const Eigen::Vector3d& force) const noexcept {
  const Mechanism& mechanism = *model_.mechanism;
  const auto n = reference.size();
  Joints torque = Joints::Zero(n);
  if (!force.isZero(0)) {
    const Jacobians J = mechanism.jacobians(state.position, state.pose);
    for (int j = 0; j < n; ++j) {
      torque[j] = force.dot(mechanism.position_of(J.pose_velocity(Joints::Unit(n, j))));
    }
  }
  if (!model_.torque->feedforward) return torque;

  // The reference now and a tick later give the mean motion over the tick.
  const double tick = model_.period;
  const Joints next_velocity =
      state.velocity - (velocity - state.velocity) * std::expm1(-tick / model_.lag);
  const Joints mean_velocity = (state.velocity + next_velocity) / 2;
  const Joints next = reference + tick * mean_velocity;
  const Pose from = mechanism.forward_near(reference, state.pose).value_or(state.pose);
  const Pose to = mechanism.forward_near(next, from).value_or(from);
  const Pose before = mechanism.jacobians(reference, from).pose_velocity(state.velocity);
  const Pose after = mechanism.jacobians(next, to).pose_velocity(next_velocity);
  if (const auto effort =
          dynamics_.inverse((from + to) / 2, (before + after) / 2, (after - before) / tick)) {
    torque += effort->torque;
  }
  for (int j = 0; j < n; ++j) {
    torque[j] += model_.torque->masses.dry_friction * std::tanh(mean_velocity[j] / kCreepSpeed);
  }
  return torque;
}

Joints TorqueLoop::step(const RobotState& state, const Joints& velocity, const JointState& reading,
                        const Eigen::Vector3d& force) noexcept {
  const Joints reference = state.destination - model_.lag * state.velocity;
  const Joints ahead = feedforward(state, reference, velocity, force);
  if (!ahead.allFinite()) return {};

  JointPid::Sample sample{.error = {}, .error_rate = {}, .integrate = force.isZero(0)};
  // Nothing is measured in the future, whatever its stamp says.
  const Time stamp = std::min(reading.time, state.time);
  const auto recent = [&](Time time) {
    return to_seconds(state.time - time) < std::max(kOldestReading, 4 * model_.period);
  };
  const bool fresh = reading.position.size() == reference.size() && recent(stamp) &&
                     (!last_ || stamp > last_->time);
  if (fresh && last_) {
    // From the readings and not from the error, so that a jump of the reference gives no kick.
    sample.seconds = to_seconds(stamp - last_->time);
    sample.error_rate = (state.velocity + last_->reference_velocity) / 2 -
                        (reading.position - last_->reading) / sample.seconds;
  }
  if (fresh) last_ = {stamp, reading.position, state.velocity};
  if (last_ && !recent(last_->time)) pause();
  if (!last_) return {};
  // A reading is compared with the reference of its own time.
  sample.error = reference - to_seconds(state.time - last_->time) * state.velocity - last_->reading;
  pid_.undo_windup(sample);
  return pid_.step(sample, ahead);
}

}  // namespace parvis
