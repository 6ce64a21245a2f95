#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>

#include "parvis/core/fixed_vector.hpp"
#include "parvis/tracking/sighting.hpp"

namespace parvis {

/// Notices that a camera has been knocked, by the fixed things that its detectors report besides
/// target and marker: they all jump at once, and alike. The marker may be hidden just then.
class Scenery {
 public:
  /// Call it for every frame. Returns how far the picture has jumped since the last one, if it has.
  [[nodiscard]] std::optional<Eigen::Vector2d> jump(std::span<const Sighting> frame) noexcept;

 private:
  struct Thing {
    Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
    double radius = 0;
    int still = 0;  // frames
  };
  using Things = FixedVector<Thing, 16>;

  [[nodiscard]] static const Thing* near(const Things& things, const Thing& like,
                                         const Eigen::Vector2d& shift, double reach) noexcept;
  [[nodiscard]] std::optional<Eigen::Vector2d> common_shift(const Things& now) const noexcept;

  Things before_;
};

}  // namespace parvis
