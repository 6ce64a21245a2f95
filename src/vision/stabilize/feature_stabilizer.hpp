#pragma once

#include <memory>

#include "vision/stabilize/stabilizer.hpp"

namespace parvis {

/// A stabiliser that needs no markers, only a textured scene that is mostly one plane, or far away.
/// Its reference picture is the first frame.
///
/// Corners of a key frame are followed into each frame by pyramidal Lucas-Kanade flow, starting
/// from the last map, and RANSAC drops those on moving things. As every frame is compared with the
/// key frame itself, nothing drifts until the camera has turned away and a new one is needed. After
/// a jump, SIFT features give the start.
[[nodiscard]] std::unique_ptr<Stabilizer> make_feature_stabilizer(
    const std::optional<Lens>& lens = {});

}  // namespace parvis
