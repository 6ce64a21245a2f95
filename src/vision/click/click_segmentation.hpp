#pragma once

#include <opencv2/core/types.hpp>
#include <vector>

#include "vision/geometry.hpp"

namespace parvis {

/// The whole outline of the object at `point`, whatever its colours, as a polygon.
///
/// Nothing says how large the object is, so windows of every size are tried. In each, the colours
/// along the window's border stand for the background, and a region about the point is proposed
/// that lacks them, or has the point's own. The proposal most like an object wins: it has an edge
/// all round, is compact, and has only background around it. Throws InputError if the point is
/// outside the frame or on nothing that stands out.
[[nodiscard]] std::vector<cv::Point> segment_at(const Frame& frame, Pixel point);

}  // namespace parvis
