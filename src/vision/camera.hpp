#pragma once

#include <optional>

#include "parvis/vision/frame.hpp"

namespace parvis {

/// A source of frames: a device, a recording or the simulator.
class Camera {
 public:
  virtual ~Camera() = default;

  /// The next frame, if it is delivered by `deadline`. A live camera waits until then and gives
  /// its newest frame; a recorded or simulated one answers at once. Throws an Error if the source
  /// is broken for good.
  [[nodiscard]] virtual std::optional<Frame> next(Time deadline) = 0;

  /// True once a recording has given its last frame.
  [[nodiscard]] virtual bool ended() const { return false; }
};

}  // namespace parvis
