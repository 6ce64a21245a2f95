#pragma once

#include "cell/model/cell.hpp"
#include "devices/emulator/endpoints.hpp"
#include "devices/emulator/faults.hpp"
#include "jobs/emulator.hpp"

namespace parvis {

/// The far ends of the lines that a host opens.
struct EmulatedPorts {
  Port& drive;
  Port* gripper;                      ///< Null unless it has a line of its own.
  std::vector<MjpegServer>& streams;  ///< One for each camera.
  /// If not empty: the folder in which the FIFO `user` takes a user's orders and scene.json shows
  /// the truth. No parts then come unless they are ordered.
  std::filesystem::path user_folder{};
};

/// Runs the simulator of `cell` in real time behind `ports`, as the devices that `host` describes,
/// until `go_on`, given the seconds so far, returns false.
[[nodiscard]] EmulatorVerdict run_emulated_world(const Cell& cell, const CellRobot& host,
                                                 const FaultPlan& faults,
                                                 const EmulatedPorts& ports,
                                                 const std::function<bool(double)>& go_on,
                                                 JobMonitor& monitor);

}  // namespace parvis
