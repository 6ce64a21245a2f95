#pragma once

#include <memory>
#include <string>
#include <vector>

#include "parvis/control/tick.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

/// A cell's estimator, task, law and Guard, for a program that has its own clock, cameras and
/// motors. It opens no device and writes no file.
///
/// Call `tick` once each period, and give the motors each robot's command. The Guard can brake only
/// through you: go on ticking until Outputs::at_rest(), also after a stop, and set Inputs::finish
/// when you want to end.
class Loop {
 public:
  /// `cell` is a file whose `drive.type` is "custom", and each override is KEY=VALUE. Throws
  /// InputError for a bad cell, and JobError if its task cannot be done.
  explicit Loop(const std::string& cell, const std::vector<std::string>& overrides = {});
  Loop(Loop&&) noexcept;
  Loop& operator=(Loop&&) noexcept;
  ~Loop();

  /// From `control.rate_hz`.
  [[nodiscard]] Duration period() const noexcept;

  /// What a frame of this camera shows, counted in the cell file's order; add it to the next
  /// Inputs. Each camera may have a thread of its own. The result lasts until the camera's next
  /// call. Throws InputError if there is no such camera, or the frame's size is not the calibrated.
  [[nodiscard]] const Sightings& look(int camera, const Frame& frame);

  /// Reads no clock, takes no lock and allocates nothing. The result lasts until the next call.
  [[nodiscard]] const Outputs& tick(const Inputs& inputs) noexcept;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace parvis
