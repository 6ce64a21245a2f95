#pragma once

#include "devices/emulator/line.hpp"

namespace parvis {

/// What hangs on the pins of a board with the ready firmware: stepper drivers or hobby servos, and
/// switches.
class BoardWiring {
 public:
  static constexpr double kBeltCountsPerMm = 20;

  explicit BoardWiring(EmulatedMotors& motors) : motors_(motors), arms_(motors.size()) {}

  void enable(std::size_t joint, bool on);
  void step(std::size_t joint, bool forward);
  /// 0 stands for no more pulses.
  void pulse(std::size_t joint, double microseconds);

  /// Of the input pins, in the order of parvis_board.h.
  [[nodiscard]] std::uint8_t levels();
  [[nodiscard]] std::int64_t belt_count() const;
  /// Whether any of the motors has that fault, and so their board.
  [[nodiscard]] bool has(FaultKind fault) const;
  [[nodiscard]] bool resets();

 private:
  struct Arm {
    double angle = 0;
    bool on_switch = false;
  };

  EmulatedMotors& motors_;
  std::vector<Arm> arms_;
};

/// The ready firmware's own core, on a board that is never short of time.
[[nodiscard]] std::unique_ptr<EmulatedDevice> emulate_board(EmulatedMotors& motors);

}  // namespace parvis
