#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cell/model/timing.hpp"
#include "devices/drives/drive_sensors.hpp"
#include "parvis/control/tick.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

class Simulator;

/// What only the simulator knows. It goes to the log and the score, never to the tick.
struct GroundTruth {
  FixedVector<Pose, kMaxRobots> tools;  ///< Each in its own base frame.
  std::optional<Pose> goal;             ///< Of the first.
  bool target_covered = false;
};

/// A frame and what was found in it, for people to look at.
struct AnnotatedFrame {
  int camera = 0;
  Frame frame;
  std::vector<Sighting> found;  ///< In the frame's own pixels.
  /// From the pixels that the tick gets, undistorted and steadied, to the frame's own.
  std::function<Pixel(Pixel)> to_frame;
};

using FrameSink = std::function<void(AnnotatedFrame)>;

/// The world as the tick meets it: a cell's cameras and drives, in simulated or real time.
/// Its clock starts near 0. Making one enables the drives; destroying it leaves them holding.
class CellIo {
 public:
  virtual ~CellIo() = default;

  /// Waits for the next tick, and replaces the time, sightings and joints of `inputs`. If a
  /// recording proves broken it throws once, with `inputs` complete, and can be called again.
  virtual void sense(Inputs& inputs) = 0;
  virtual void act(const Outputs& outputs) = 0;

  /// Clears the faults that the drives have latched. The robots must stand: it may take many ticks.
  virtual void clear_faults() {}

  /// These two come after the last tick, and may take seconds. The first takes robots that must be
  /// parked to that pose, and throws DeviceError. The second adds to `fault_text`, if it can.
  virtual void park() {}
  [[nodiscard]] virtual std::string diagnose() { return {}; }
  /// Of the first robot, as of the last `sense`.
  [[nodiscard]] virtual DriveSensors sensors() const noexcept { return {}; }

  /// While false, it may save the work of looking at frames.
  virtual void set_looking(bool /*looking*/) {}
  /// From now on `sense` passes each frame whose sightings it delivers to `sink`.
  virtual void set_frame_sink(FrameSink sink) = 0;

  /// True once the recordings that serve as cameras have ended.
  [[nodiscard]] virtual bool ended() const = 0;
  /// What the devices have to say about a stop, or nothing.
  [[nodiscard]] virtual std::string fault_text() const = 0;
  [[nodiscard]] virtual std::optional<GroundTruth> truth() const { return std::nullopt; }
  /// For scorers, and for a user who plays with the scene. Null in real time. Use it only from the
  /// thread that calls `sense`.
  [[nodiscard]] virtual Simulator* simulator() { return nullptr; }
  /// How long a simulated target moves.
  [[nodiscard]] virtual std::optional<double> motion_duration() const { return std::nullopt; }
  /// How well it has kept to the wall clock, if it goes by that.
  [[nodiscard]] virtual std::optional<Timing> timing() const { return std::nullopt; }
};

}  // namespace parvis
