#pragma once

#include <deque>

#include "sim/rig.hpp"

namespace parvis {

/// A cheap motor and the frame behind it: from a commanded angle to where the crank is led.
///
///     command → sample and hold → dead time → dead band → response   the shaft, with the encoder
///     shaft → backlash → sag under the load → resonance              the crank
class MotorModel {
 public:
  /// At rest, with the crank at `crank` and needing the torque `load` to stay there.
  MotorModel(const SimMotor& motor, const SimFrame& frame, double crank, double load) noexcept;

  /// Returns where the crank should be `seconds` on.
  double step(double command, double load, double seconds);
  /// A crank that is short of torque holds its motor back; a stepper then loses whole steps.
  void yield_to(double crank) noexcept;
  /// Has no effect on any motor but a stepper.
  void lose_step(double direction) noexcept;

  /// The command that keeps it where it is.
  [[nodiscard]] double holding_command() const noexcept { return shaft_; }
  /// What an encoder would read. Nothing if it has none, and can only report its command.
  [[nodiscard]] std::optional<double> encoder() const noexcept;

 private:
  struct Command {
    double due;
    double angle;
  };

  void take(double command);
  void turn_shaft(double seconds) noexcept;
  [[nodiscard]] double sag(double load) const noexcept;

  SimMotor motor_;
  SimFrame frame_;
  double time_ = 0;
  double next_sample_ = 0;
  std::deque<Command> underway_;
  double shaft_;
  double set_point_;
  double shaft_speed_ = 0;
  double lost_ = 0;  // by a stepper, unknown to its controller
  double gear_;      // behind the backlash
  double crank_;
  double crank_speed_ = 0;
};

}  // namespace parvis
