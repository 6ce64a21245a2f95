#pragma once

#include <memory>
#include <optional>

#include "cell/settings/settings.hpp"
#include "vision/stabilize/marker_stabilizer.hpp"

namespace parvis {

/// How a camera's shaking is taken out.
struct StabilizeSpec {
  enum class Kind { kNone, kMarkers, kFeatures };

  Kind kind = Kind::kNone;
  MarkerLayout layout{};  ///< For kMarkers.
};

/// Reads the [landmarks] table. Nothing if it gives no places.
[[nodiscard]] std::optional<MarkerLayout> read_landmarks(const Section& root);

/// Reads the keys `stabilize` and `height_mm` of a [cameras.NAME] table. With landmarks, a camera
/// uses them unless it says otherwise.
[[nodiscard]] StabilizeSpec read_stabilize_spec(const Section& camera,
                                                const std::optional<MarkerLayout>& landmarks);

/// Never null: for kNone it only undoes the distortion of `lens`, if there is one. In each frame,
/// call update(), then the detectors, then to_reference() on each sighting; if update() fails, the
/// frame has shown nothing that the robot may go by.
[[nodiscard]] std::unique_ptr<Stabilizer> make_stabilizer(const StabilizeSpec& spec,
                                                          const std::optional<Lens>& lens = {});

}  // namespace parvis
