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
                                                          const Rig& rig, const Rng& rng);

/// A point given in mm.
[[nodiscard]] Eigen::Vector3d read_point(const Section& table, std::string_view key,
                                         const Eigen::Vector3d& fallback);

/// One number, or [min, max] of a uniform draw. The draw depends on `rng` and the key alone.
[[nodiscard]] double read_drawn(const Section& table, const std::string& key, Range range,
                                Range fallback, Rng rng);

}  // namespace parvis
