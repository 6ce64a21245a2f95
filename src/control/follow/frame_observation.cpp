#include "control/follow/frame_observation.hpp"

namespace parvis {

Candidates find_candidates(std::span<const Sighting> frame, Role role) noexcept {
  Candidates candidates;
  for (const Sighting& sighting : frame) {
    if (sighting.role != role) continue;
    ImagePoint image_point{Eigen::Vector2d::Zero(), sighting.radius_px, sighting.sigma_px};
    for (const Pixel& point : std::span(sighting.points).first(sighting.point_count)) {
      image_point.pixel += Eigen::Vector2d(point.u, point.v) / sighting.point_count;
    }
    candidates.push_back(image_point);
  }
  return candidates;
}

std::optional<ImagePoint> find_image_point(std::span<const Sighting> frame, Role role) noexcept {
  const Candidates candidates = find_candidates(frame, role);
  return candidates.empty() ? std::nullopt : std::optional(candidates[0]);
}

}  // namespace parvis
