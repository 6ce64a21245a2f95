#pragma once

#include <string>

#include "devices/emulator/line.hpp"

namespace parvis::test {

/// What an oscilloscope on a board's pins would have seen. Times are the shortest, in seconds.
struct AvrRecord {
  std::array<std::int64_t, 3> position{};  ///< The steps forward less those back.
  std::array<std::int64_t, 3> steps{};
  double high = 1;
  double low = 1;
  double direction_setup = 1;
  double direction_hold = 1;
  std::array<double, 4> pulse_us{};  ///< The last of each servo.
  bool vacuum = false;
  bool led = false;

  int overruns = 0;  ///< Bytes that came while the UART's buffer of two was full.
  int flash = 0;     ///< In bytes, like the next two.
  int static_ram = 0;
  int stack = 0;
};

/// What `parvis firmware` writes for `board`, built by its Makefile and run in simavr. `record`
/// must outlive it.
[[nodiscard]] std::unique_ptr<EmulatedDevice> make_avr_board(const std::string& board,
                                                             EmulatedMotors& motors,
                                                             AvrRecord& record);

}  // namespace parvis::test
