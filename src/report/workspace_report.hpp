#pragma once

#include <optional>
#include <string>

#include "cell/config/robot_config.hpp"
#include "report/page.hpp"

namespace parvis {

struct WorkspaceReport {
  Workspace::Reach reach;
  Workspace::BoxSurvey box;
  std::string verdict;  ///< On the work box.
  Page page;
};

/// Maps the reach and the nearness to singularities. `slice` is the z of a Delta's level map, by
/// default the work box's middle, or the turn of a planar robot's platform, by default 0. Throws
/// JobError if nothing is within reach.
[[nodiscard]] WorkspaceReport report_workspace(const RobotConfig& robot, const std::string& name,
                                               std::optional<double> slice = {});

}  // namespace parvis
