#include "sim/motor_model.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {

MotorModel::MotorModel(const SimMotor& motor, const SimFrame& frame, double crank,
                       double load) noexcept
    : motor_(motor),
      frame_(frame),
      shaft_(crank + sag(load)),
      set_point_(shaft_),
      gear_(shaft_),
      crank_(crank) {}

double MotorModel::sag(double load) const noexcept {
  return frame_.stiffness > 0 ? load / frame_.stiffness : 0;
}

void MotorModel::take(double command) {
  constexpr double kRounding = 1e-9;
  if (time_ + kRounding >= next_sample_) {
    next_sample_ = std::max(next_sample_ + motor_.command_period, time_);
    underway_.push_back({time_ + motor_.dead_time, command});
  }
  for (; !underway_.empty() && underway_.front().due <= time_ + kRounding; underway_.pop_front()) {
    set_point_ = underway_.front().angle;
  }
}

void MotorModel::turn_shaft(double seconds) noexcept {
  double error = set_point_ - shaft_;
  if (std::abs(error) < motor_.dead_band) error = 0;
  if (motor_.kind == SimMotorKind::kServo) {
    const double omega = motor_.natural_frequency;
    shaft_speed_ += (omega * omega * error - 2 * motor_.damping * omega * shaft_speed_) * seconds;
  } else {
    shaft_speed_ = -error * std::expm1(-seconds / motor_.lag) / seconds;
  }
  shaft_speed_ = std::clamp(shaft_speed_, -motor_.max_speed, motor_.max_speed);
  shaft_ += shaft_speed_ * seconds;
}

double MotorModel::step(double command, double load, double seconds) {
  take(command);
  turn_shaft(seconds);
  time_ += seconds;

  const double pushing = shaft_ - lost_;
  gear_ = std::clamp(gear_, pushing - frame_.backlash / 2, pushing + frame_.backlash / 2);
  const double at_rest = gear_ - sag(load);
  if (const double omega = frame_.resonance; omega > 0) {
    crank_speed_ +=
        (omega * omega * (at_rest - crank_) - 2 * frame_.damping * omega * crank_speed_) * seconds;
    crank_ += crank_speed_ * seconds;
  } else {
    crank_ = at_rest;
  }
  return crank_;
}

void MotorModel::yield_to(double crank) noexcept {
  constexpr double kWindUp = 1 * kDeg;  // before a motor with a loop of its own stalls
  const double behind = crank_ - crank;
  if (motor_.kind == SimMotorKind::kStepper) {
    if (std::abs(behind) <= motor_.full_step) return;
    lose_step(behind);
    crank_ -= std::copysign(motor_.full_step, behind);
  } else if (const double excess = behind - std::clamp(behind, -kWindUp, kWindUp); excess != 0) {
    shaft_ -= excess;
    crank_ -= excess;
  }
}

void MotorModel::lose_step(double direction) noexcept {
  lost_ += std::copysign(motor_.full_step, direction);
}

std::optional<double> MotorModel::encoder() const noexcept {
  const bool measures = motor_.kind == SimMotorKind::kLag || motor_.kind == SimMotorKind::kServo;
  return measures ? std::optional(shaft_) : std::nullopt;
}

}  // namespace parvis
