#include "calibration/moving_marker.hpp"

#include <algorithm>

namespace parvis {

std::optional<ImagePoint> MovingMarker::at(std::size_t pose) const {
  constexpr std::size_t kFewPoses = 13;
  constexpr std::size_t kMaxCompared = 100;
  const std::size_t stride = 1 + poses_.size() / kMaxCompared;
  std::optional<ImagePoint> best;
  for (const ImagePoint& candidate : poses_[pose]) {
    // A link that passes in front of a thing moves its centre, but not beyond its rim.
    const auto same = [&](const ImagePoint& other) {
      return (other.pixel - candidate.pixel).norm() <
             1 + std::max(other.radius_px, candidate.radius_px);
    };
    std::size_t again = 0;
    for (std::size_t other = 0; other < poses_.size(); other += stride) {
      again += other != pose && std::ranges::any_of(poses_[other], same) ? stride : 0;
    }
    // Some poses may lie along one ray.
    if (again > (poses_.size() < kFewPoses ? 0 : poses_.size() / 5)) continue;
    if (!best || candidate.sigma_px < best->sigma_px) best = candidate;
  }
  return best;
}

int MovingMarker::moves() const {
  const double max_sigma_px = cluttered() ? 0.15 : 0.5;
  int count = 0;
  for (std::size_t pose = 0; pose + 1 < poses_.size(); ++pose) {
    // A ragged patch that comes and goes with the noise is no marker.
    const auto marker = at(pose);
    count += marker && marker->sigma_px < max_sigma_px * (1 + 0.1 * marker->radius_px) ? 1 : 0;
  }
  return count;
}

bool MovingMarker::cluttered() const {
  return std::ranges::any_of(poses_, [](const Candidates& seen) { return seen.size() > 1; });
}

bool MovingMarker::saw_anything() const { return !std::ranges::all_of(poses_, &Candidates::empty); }

}  // namespace parvis
