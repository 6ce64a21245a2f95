#include "control/follow/scenery.hpp"

#include <algorithm>

namespace parvis {
namespace {

constexpr double kMaxThingSigmaPx = 0.6;
constexpr double kRestingPx = 0.8;  // a frame
constexpr int kFramesToBeFixed = 8;
constexpr int kMinWitnesses = 3;
constexpr double kMinJumpPx = 2;
constexpr double kMaxJumpPx = 40;

}  // namespace

const Scenery::Thing* Scenery::near(const Things& things, const Thing& like,
                                    const Eigen::Vector2d& shift, double reach) noexcept {
  const Thing* nearest = nullptr;
  double least = reach * reach;
  for (const Thing& thing : things) {
    const double squared = (thing.pixel - like.pixel - shift).squaredNorm();
    if (squared >= least || std::abs(thing.radius - like.radius) > 0.2 * like.radius) continue;
    nearest = &thing;
    least = squared;
  }
  return nearest;
}

// The mean of the largest group of fixed things that went one way, if hardly any has stayed.
std::optional<Eigen::Vector2d> Scenery::common_shift(const Things& now) const noexcept {
  FixedVector<Eigen::Vector2d, 16> shifts;
  int stayed = 0;
  for (const Thing& thing : before_) {
    const Thing* same = near(now, thing, {0, 0}, kMaxJumpPx);
    if (same == nullptr) continue;
    if ((same->pixel - thing.pixel).norm() < kMinJumpPx) {
      ++stayed;
    } else if (thing.still >= kFramesToBeFixed) {
      shifts.push_back(same->pixel - thing.pixel);
    }
  }
  std::optional<Eigen::Vector2d> best;
  int most = std::max(kMinWitnesses - 1, 3 * stayed);
  for (const Eigen::Vector2d& shift : shifts) {
    Eigen::Vector2d sum = Eigen::Vector2d::Zero();
    int count = 0;
    for (const Eigen::Vector2d& other : shifts) {
      // A wide lens moves its rim less than its middle.
      if ((other - shift).norm() > 0.4 * shift.norm()) continue;
      sum += other;
      ++count;
    }
    if (count <= most) continue;
    most = count;
    best = sum / count;
  }
  return best;
}

std::optional<Eigen::Vector2d> Scenery::jump(std::span<const Sighting> frame) noexcept {
  Things now;
  for (const Sighting& seen : frame) {
    if (seen.point_count == 1 && seen.radius_px > 0 && seen.sigma_px < kMaxThingSigmaPx) {
      now.push_back({{seen.points[0].u, seen.points[0].v}, seen.radius_px});
    }
  }
  const auto shift = common_shift(now);
  for (Thing& thing : now) {
    const Thing* same = shift ? near(before_, thing, -*shift, 0.4 * shift->norm())
                              : near(before_, thing, {0, 0}, kRestingPx);
    if (same != nullptr) thing.still = std::min(same->still + 1, kFramesToBeFixed);
  }
  before_ = now;
  return shift;
}

}  // namespace parvis
