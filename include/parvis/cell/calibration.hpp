#pragma once

#include <memory>
#include <string>
#include <vector>

#include "parvis/control/tick.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

/// `parvis calibrate views` or `latency`, for a program that has its own clock, cameras and motors.
///
/// Use it as a Loop: `look` at each frame, `tick` once each period, and give the motors the
/// command, until `done()`. The robot moves behind the Guard. Inputs::stop or Inputs::finish brakes
/// it, and ends the calibration without a result. Unlike Loop's, this `tick` allocates and waits on
/// a thread.
class Calibration {
 public:
  enum class Kind { kViews, kLatency };

  struct Result {
    std::string views;                   ///< Of kViews: the text of a file for `calibration.views`.
    std::vector<std::string> overrides;  ///< Of kLatency: KEY=VALUE, as a Loop takes them.
    std::vector<std::string> warnings;
  };

  /// `cell` has one robot, whose `drive.type` is "custom". Throws InputError for a bad cell.
  Calibration(Kind kind, const std::string& cell, const std::vector<std::string>& overrides = {});
  Calibration(Calibration&&) noexcept;
  Calibration& operator=(Calibration&&) noexcept;
  ~Calibration();

  /// These three are as Loop's.
  [[nodiscard]] Duration period() const noexcept;
  [[nodiscard]] const Sightings& look(int camera, const Frame& frame);
  [[nodiscard]] const Outputs& tick(const Inputs& inputs);

  /// From 0 to 1.
  [[nodiscard]] double progress() const noexcept;
  /// True once the robot stands, and the motion is over or has failed.
  [[nodiscard]] bool done() const noexcept;
  /// Waits for the fit. Throws JobError if it is rejected or the motion is not done, and
  /// DeviceError if the robot was stopped.
  [[nodiscard]] Result result();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace parvis
