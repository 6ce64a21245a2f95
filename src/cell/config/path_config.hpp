#pragma once

#include <Eigen/Core>

#include "cell/settings/settings.hpp"
#include "control/path.hpp"

namespace parvis {

/// The path that `task.path` names: "line", "circle", "helix" or a TRACK file. `centre`, such as
/// the work box's, stands in for what the keys leave open. The caller still has to Path::check it.
[[nodiscard]] Path read_path(const Section& task, const Mechanism& mechanism,
                             const Eigen::Vector3d& centre);

}  // namespace parvis
