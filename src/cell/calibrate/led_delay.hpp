#pragma once

#include "calibration/latency_fit.hpp"
#include "cell/calibrate/calibration_mover.hpp"

namespace parvis {

/// Finds an LED anywhere in a camera's pictures by its blinking, and by how much the frames' stamps
/// are later than the commands that switched it.
class LedDelay {
 public:
  /// Both in the order of time, and by one clock. Switch at uneven times, 0.2 to 0.5 s apart.
  void switched(Time time, bool on);
  void see(const Frame& frame);

  [[nodiscard]] TimeFit fit() const;

 private:
  /// The share of the `window` about `time` for which it was on.
  [[nodiscard]] double lit(double time, double window) const;
  /// Of the cell's brightness with the LED's state `delay` before.
  [[nodiscard]] std::vector<float> correlations(double delay, double window, std::size_t first,
                                                std::size_t count) const;

  std::vector<std::pair<double, bool>> switches_;
  std::vector<double> stamps_;
  std::vector<std::vector<float>> cells_;  // for each frame, a coarse grid of brightness
};

/// Blinks the tool's output for ten seconds, and gives cameras.NAME.delay_ms of the first camera.
[[nodiscard]] NamedTime measure_led_delay(const Cell& cell, CalibrationMover& mover,
                                          JobMonitor& monitor);

}  // namespace parvis
