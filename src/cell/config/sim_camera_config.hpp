#pragma once

#include <string>
#include <vector>

#include "cell/settings/settings.hpp"
#include "sim/rig.hpp"

namespace parvis {

/// Reads [sim.cameras.NAME] for each name, over [sim.camera], which holds for all. The defaults
/// follow from the rig's scene and work box. Throws InputError.
[[nodiscard]] std::vector<SimCameraSpec> read_sim_cameras(const Section& sim,
                                                          const std::vector<std::string>& names,
                                                          const Rig& rig);

/// A point given in mm.
[[nodiscard]] Eigen::Vector3d read_point(const Section& table, std::string_view key,
                                         const Eigen::Vector3d& fallback);

}  // namespace parvis
