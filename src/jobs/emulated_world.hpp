#pragma once

#include "cell/model/cell.hpp"
#include "devices/drives/drive_options.hpp"
#include "devices/emulator/endpoints.hpp"
#include "devices/emulator/faults.hpp"
#include "jobs/emulator.hpp"

namespace parvis {

/// Runs the simulator of `cell` in real time behind `port`, which speaks the protocol of `drive`,
/// and `streams`, one for each camera, until `go_on`, given the seconds so far, returns false.
[[nodiscard]] EmulatorVerdict run_emulated_world(const Cell& cell, const DriveOptions& drive,
                                                 const FaultPlan& faults, Port& port,
                                                 std::vector<MjpegServer>& streams,
                                                 const std::function<bool(double)>& go_on);

}  // namespace parvis
