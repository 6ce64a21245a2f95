#include "devices/emulator/board_wiring.hpp"

#include <cmath>

#include "parvis/core/units.hpp"
#include "parvis_board.h"

namespace parvis {

void BoardWiring::enable(std::size_t joint, bool on) {
  if (on && !motors_.powered(joint)) arms_[joint].angle = motors_.angle(joint);
  motors_.power(joint, on);
}

void BoardWiring::step(std::size_t joint, bool forward) {
  if (!motors_.powered(joint) || motors_.has(FaultKind::kSlip, joint)) return;
  const double sign = forward != motors_.has(FaultKind::kReversed, joint) ? 1 : -1;
  arms_[joint].angle += sign / motors_.options().motors[joint].counts_per_rad;
  motors_.command(joint, arms_[joint].angle, 0);
}

void BoardWiring::pulse(std::size_t joint, double microseconds) {
  const MotorOptions& motor = motors_.options().motors[joint];
  motors_.power(joint, microseconds > 0);
  motors_.command(joint, (microseconds - motor.min_pulse) / motor.counts_per_rad, 0);
}

std::uint8_t BoardWiring::levels() {
  constexpr double kHysteresis = 0.8 * kDeg;  // A lever microswitch's, at an arm.
  const DriveOptions& options = motors_.options();
  // Each pin is pulled up, and its switch goes to ground.
  unsigned high = (has(FaultKind::kEstop) == options.stop_closed ? PARVIS_BOARD_STOP : 0) |
                  (motors_.part_held ? 0 : PARVIS_BOARD_PART);
  for (std::size_t i = 0; i < std::min<std::size_t>(motors_.size(), PARVIS_BOARD_ARMS); ++i) {
    const MotorOptions& motor = options.motors[i];
    const double beyond = std::copysign(1.0, motor.homing_velocity) *
                          (motor.joint_angle(motors_.angle(i)) - motor.reference);
    arms_[i].on_switch =
        motor.kind == MotorKind::kStepper && beyond >= (arms_[i].on_switch ? -kHysteresis : 0);
    const bool pressed = (arms_[i].on_switch && !motors_.has(FaultKind::kOpen, i)) ||
                         motors_.has(FaultKind::kStuck, i);
    if (pressed == options.end_switches_closed) high |= 1U << i;
  }
  return static_cast<std::uint8_t>(high);
}

std::int64_t BoardWiring::belt_count() const {
  return std::lround(motors_.belt_travel / kMm * kBeltCountsPerMm);
}

bool BoardWiring::has(FaultKind fault) const {
  for (std::size_t i = 0; i < motors_.size(); ++i) {
    if (motors_.has(fault, i)) return true;
  }
  return false;
}

bool BoardWiring::resets() {
  bool any = false;
  for (std::size_t i = 0; i < motors_.size(); ++i)
    any = motors_.begins(FaultKind::kReset, i) || any;
  return any;
}

}  // namespace parvis
