#pragma once

#include "cell/settings/settings.hpp"
#include "control/robot_model.hpp"

namespace parvis {

/// The keys of [drive] that say how its joints follow their commands. `model.mode` must be set.
void read_drive_response(const Section& drive, double usual_lag_ms, RobotModel& model);

}  // namespace parvis
