#pragma once

#include "calibration/surface/surface_fit.hpp"
#include "robot/workspace.hpp"
#include "vision/geometry.hpp"

// What follows for a pick cell from its calibration and from the places that were taught.
namespace parvis {

/// The point of the surface that `pixel` shows. Throws JobError if there is none.
[[nodiscard]] Eigen::Vector3d on_surface(const Surface& surface, Pixel pixel);

/// The least box that holds `places`, grown sideways for as long as its rim stays well within
/// reach.
[[nodiscard]] WorkBox box_about(const Workspace& workspace,
                                const std::vector<Eigen::Vector3d>& places);

}  // namespace parvis
