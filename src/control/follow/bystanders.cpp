#include "control/follow/bystanders.hpp"

#include <algorithm>

namespace parvis {
namespace {

constexpr int kStillFrames = 8;
constexpr double kStillPx = 1.5;

}  // namespace

std::optional<std::size_t> Bystanders::find(const ImagePoint& point) const noexcept {
  std::optional<std::size_t> nearest;
  double reach = 1.2 * point.radius_px + 2;
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const auto& [known, seen, step, still] = entries_[i];
    const double distance = (known.pixel - point.pixel).norm();
    const auto [small, large] = std::minmax(known.radius_px, point.radius_px);
    if (seen <= newest_ - std::chrono::seconds(2) || distance > reach || large > 1.3 * small)
      continue;
    // What has long stood still is not carried off by a ball that passes before it.
    if (still >= kStillFrames && distance > kStillPx + 0.15 * known.radius_px) continue;
    nearest = i;
    reach = distance;
  }
  return nearest;
}

bool Bystanders::contains(const ImagePoint& point) const noexcept {
  return find(point).has_value();
}

bool Bystanders::passes(const ImagePoint& point) const noexcept {
  constexpr double kMinStepPx = 0.7;
  const auto known = find(point);
  // One that has gone leaves its last place free.
  return known && entries_[*known].step.norm() > kMinStepPx &&
         entries_[*known].seen > newest_ - std::chrono::milliseconds(150);
}

void Bystanders::forget(const ImagePoint& point) noexcept {
  if (const auto known = find(point)) entries_[*known] = {};
}

void Bystanders::follow(const Candidates& candidates, const ImagePoint* object,
                        Time time) noexcept {
  newest_ = time;
  for (const ImagePoint& candidate : candidates) {
    if (&candidate == object) continue;
    if (const auto known = find(candidate)) {
      Entry& entry = entries_[*known];
      if (entry.still >= kStillFrames) {
        entry.seen = time;
        continue;
      }
      const Eigen::Vector2d step = (3 * entry.step + candidate.pixel - entry.point.pixel) / 4;
      entry = {candidate, time, step, step.norm() < kStillPx / 6 ? entry.still + 1 : 0};
    } else if (object != nullptr) {
      *std::ranges::min_element(entries_, {}, &Entry::seen) = {candidate, time};
    }
  }
}

}  // namespace parvis
