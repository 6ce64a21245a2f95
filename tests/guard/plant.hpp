#pragma once

#include <deque>

#include "guard/episode.hpp"
#include "parvis/robot/drive.hpp"

namespace trial {

/// A robot's motors. Each command holds until the next.
///
/// In torque mode they are geared: the rotor and the crank carry all the mass.
class Plant {
 public:
  explicit Plant(const Robot& robot) : robot_(robot), q_(robot.start.q), goal_(q_) {}

  void run(const parvis::JointCommand& command, double seconds) {
    if (command.position.size() == 0) return;
    if (robot_.motor == Motor::kSpringyPosition) {
      underway_.emplace_back(time_ + robot_.lag, command.position);
    }
    const bool exact = robot_.motor == Motor::kPosition || robot_.motor == Motor::kVelocity;
    const int steps = exact ? 1 : static_cast<int>(seconds / 5e-4) + 1;
    for (int i = 0; i < steps; ++i) {
      const Vec before = q_;
      step(command, seconds / steps);
      time_ += seconds / steps;
      if (!snagged) continue;
      q_[*snagged] = before[*snagged];
      speed_[*snagged] = 0;
    }
  }

  [[nodiscard]] const Vec& joints() const { return q_; }
  [[nodiscard]] Vec reading() const {
    return (q_ / robot_.encoder_step).array().round() * robot_.encoder_step;
  }

  std::optional<int> snagged;

 private:
  void step(const parvis::JointCommand& command, double dt) {
    switch (robot_.motor) {
      case Motor::kPosition:
        q_ += (Vec(command.position) - q_) * (1 - std::exp(-dt / robot_.lag));
        return;
      case Motor::kVelocity: {
        const Vec wanted = robot_.gain * command.velocity;
        const Vec gained = (wanted - speed_) * (1 - std::exp(-dt / robot_.lag));
        speed_ += gained;
        q_ += wanted * dt - gained * robot_.lag;
        return;
      }
      case Motor::kSpringyPosition:
        for (; !underway_.empty() && underway_.front().first <= time_; underway_.pop_front()) {
          goal_ = underway_.front().second;
        }
        return accelerate(spring(goal_, robot_.frequency, robot_.damping), dt);
      case Motor::kTorque:
        // Without a torque, the drive's own position loop has the joints.
        return accelerate(command.torque.size() == 0 ? spring(command.position, 200, 1)
                                                     : response_to(robot_.gain * command.torque),
                          dt);
    }
  }

  [[nodiscard]] Vec spring(const Vec& goal, double omega, double zeta) const {
    return omega * omega * (goal - q_) - 2 * zeta * omega * speed_;
  }

  [[nodiscard]] Vec response_to(Vec torque) const {
    constexpr double kViscous = 0.02;
    for (int i = 0; i < 3; ++i) {
      const double length = robot_.linkage.legs[i].crank;
      if (!robot_.linkage.planar) {
        torque[i] += Episode::kCrankMass * 9.81 * length / 2 * std::cos(q_[i]);
      }
      torque[i] -= kViscous * speed_[i];
      torque[i] /= robot_.stated_inertia + Episode::kCrankMass * length * length / 3;
    }
    return torque;
  }

  void accelerate(const Vec& acceleration, double dt) {
    q_ += speed_ * dt + acceleration * dt * dt / 2;
    speed_ += acceleration * dt;
  }

  const Robot& robot_;
  Vec q_;
  Vec speed_ = Vec::Zero();
  Vec goal_;
  double time_ = 0;
  std::deque<std::pair<double, Vec>> underway_;
};

}  // namespace trial
