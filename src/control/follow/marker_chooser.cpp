#include "control/follow/marker_chooser.hpp"

#include <algorithm>
#include <utility>

namespace parvis {

const ImagePoint* MarkerChooser::choose(const Candidates& candidates, const Expected& expected,
                                        Time time) noexcept {
  cluttered_ = cluttered_ || candidates.size() > 1;
  const Eigen::Vector2d step = expected.pixel - std::exchange(expected_before_, expected.pixel);
  const Candidates before = std::exchange(before_, candidates);
  const bool moves = step.norm() > kSurprisePx;
  // A camera that has been knocked far shows none of the old things in their places.
  const bool familiar = std::ranges::any_of(
      candidates, [&](const ImagePoint& candidate) { return bystanders_.contains(candidate); });

  const double radius_px =
      (radius_weight_ > 1 || !cluttered_ ? radius_ : expected.radius) * expected.scale;
  double reach = expected.reach * expected.scale;
  const ImagePoint* nearest = nullptr;
  bool elsewhere = false;
  for (const ImagePoint& candidate : candidates) {
    const auto came_by = [&](const Eigen::Vector2d& way, double tolerance) {
      return std::ranges::any_of(before, [&](const ImagePoint& earlier) {
        return (candidate.pixel - earlier.pixel - way).norm() < tolerance;
      });
    };
    const double distance = (candidate.pixel - expected.pixel).norm();
    const bool in_step = came_by(step, kSurprisePx / 2 + 0.4 * step.norm());
    const bool stands = cluttered_ && moves && came_by(Eigen::Vector2d::Zero(), kSurprisePx / 4);
    const bool other_thing = !(in_step && moves) && (stands || bystanders_.contains(candidate));
    // The size may have been learnt while the marker ran together with something else.
    const bool rides_along = in_step && moves && distance < 3 * kSurprisePx;
    const bool other_size =
        radius_px > 0 && !rides_along && std::abs(candidate.radius_px / radius_px - 1) > 0.25;
    if (other_size || (other_thing && distance > kSurprisePx)) continue;
    elsewhere = elsewhere || (candidate.sigma_px < kClearMarkerPx &&
                              (!familiar || (in_step && step.norm() > 2 * kSurprisePx)));
    if (distance > reach) continue;
    nearest = &candidate;
    reach = distance;
    in_step_ = in_step || !cluttered_;
  }

  if (nearest != nullptr) {
    mismatches_ = 0;
    return nearest;
  }
  if (elsewhere && (expected.in_view || candidates.size() == 1)) {
    mismatches_ = std::min(mismatches_ + 1, kFramesOfMismatch);
  }
  bystanders_.follow(candidates, nullptr, time);
  return nullptr;
}

void MarkerChooser::confirm(const Candidates& candidates, const ImagePoint& marker, double scale,
                            Time time) noexcept {
  bystanders_.follow(candidates, &marker, time);
  if (marker.sigma_px < kClearMarkerPx) {
    const double weight = 1 / (1 + std::pow(marker.sigma_px / 0.2, 4));
    radius_weight_ = std::min(radius_weight_ + weight, 10.0);
    radius_ += weight / radius_weight_ * (marker.radius_px / scale - radius_);
  }
}

}  // namespace parvis
