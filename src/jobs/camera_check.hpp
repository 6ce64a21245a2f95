#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/cell_io.hpp"
#include "devices/io/finding.hpp"
#include "optics/view.hpp"

// What single pictures tell of a cell's cameras.
namespace parvis {

/// A problem if the picture shows next to nothing, as through a covered lens; or a warning of its
/// exposure; or nothing.
[[nodiscard]] std::optional<Finding> judge_picture(const Frame& frame);

/// What was found and where, class by class. One picture cannot tell the target from its like.
[[nodiscard]] Findings describe_sight(const Cell& cell, const AnnotatedFrame& sight);

/// Whether the first two cameras have the same candidate for a still target within the work box.
[[nodiscard]] Finding locate_target(const Cell& cell, const std::vector<View>& views,
                                    const std::vector<AnnotatedFrame>& sights);

}  // namespace parvis
