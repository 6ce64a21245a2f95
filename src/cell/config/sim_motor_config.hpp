#pragma once

#include "cell/config/robot_config.hpp"
#include "sim/rig.hpp"

namespace parvis {

/// Reads [sim.drive]. `rng` draws the values that are given as ranges.
[[nodiscard]] SimMotor read_sim_motor(const Section& drive, double max_speed, double max_torque,
                                      DriveMode mode, const Rng& rng);
/// Reads [sim.frame].
[[nodiscard]] SimFrame read_sim_frame(const Section& frame, DriveMode mode);

}  // namespace parvis
