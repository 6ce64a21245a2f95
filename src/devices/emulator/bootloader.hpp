#pragma once

#include <optional>

#include "parvis/core/time.hpp"

namespace parvis {

/// An Arduino Mega 2560's. It runs when the serial port is first opened and after each reset, and
/// starts the firmware only once the line has been silent for a while.
class EmulatedBootloader {
 public:
  /// A board on a network has none.
  explicit EmulatedBootloader(bool serial) : serial_(serial) {}

  void reset(Time now) { heard_ = now; }

  /// Whether the bytes that arrive at `now` go to it and not to the firmware.
  [[nodiscard]] bool swallows(Time now) {
    if (!serial_ || (heard_ && now - *heard_ > from_seconds(1.2))) return false;
    heard_ = now;
    return true;
  }

 private:
  bool serial_;
  std::optional<Time> heard_;
};

}  // namespace parvis
