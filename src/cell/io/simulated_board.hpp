#pragma once

#include "cell/io/real_robot.hpp"
#include "devices/emulator/line.hpp"

namespace parvis {

class Simulator;

/// The real driver and the ready firmware's core between the tick and a simulated robot, in
/// simulated time. Making one switches the motors on and homes them. Throws DeviceError.
class SimulatedBoard {
 public:
  /// Keeps references to both.
  SimulatedBoard(const Cell& cell, Simulator& simulator, JobMonitor& monitor);

  /// Lets the board work and the simulator run until `time`, by the simulator's clock.
  void advance_to(Time time);
  /// Its reads and writes take simulated time, as the wire does.
  [[nodiscard]] RealRobot& robot() { return *robot_; }

 private:
  class Plug;

  void step(Time limit);

  Simulator& simulator_;
  CellRobot wiring_;
  EmulatedMotors motors_;
  EmulatedLine line_;
  Time now_{};
  std::deque<ByteBuffer> arrived_;
  std::optional<RealRobot> robot_;
};

}  // namespace parvis
