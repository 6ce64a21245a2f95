// The part of TargetEstimator that starts a track, or gives one up for a better.

#include "control/follow/target_estimator.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

// To start a track, the cameras must have seen one thing at about one time.
constexpr double kMaxStartGap = 0.12;
constexpr double kMaxStartMiss = 0.015;
constexpr double kMaxMatchCost = 16;  // among several candidates
constexpr double kRivalLead = 5;      // in cost
constexpr int kRivalFrames = 3;
constexpr double kGoodMatchCost = 7;
constexpr int kDoubtfulFrames = 30;  // for which a worse match waits for a better one
constexpr double kSpeckPx = 6;
constexpr double kStartSigma = 0.01;

// A rival must be clearly better than a firm track, and may be a little worse than a shaky one.
double cost_to_beat(double track_cost, bool firm) {
  return track_cost + (firm ? -kRivalLead : kRivalLead);
}

}  // namespace

std::optional<TargetEstimator::Match> TargetEstimator::match(
    int camera, const ImagePoint& candidate, int other, const ImagePoint& partner) const noexcept {
  const std::array rays{ray_of(camera, candidate), ray_of(other, partner)};
  const auto point = triangulate(rays, options_.guess);
  if (!point) return std::nullopt;
  Match result{&candidate, other, &partner, *point};
  std::array<double, 2> radii{};
  for (std::size_t i = 0; i < 2; ++i) {
    const int index = i == 0 ? camera : other;
    const ImagePoint& seen = i == 0 ? candidate : partner;
    const double scale = views_[index].scale(*point);
    const double miss = (views_[index].project(*point) - rays[i].pixel).norm();
    // A doubtful track may well be of something else, and its size says nothing.
    const double size = track_cost_ < kGoodMatchCost ? size_error(index, seen, *point) : 0;
    if (!(miss < kMaxStartMiss * scale) || std::abs(size) > size_tolerance(index))
      return std::nullopt;
    // The two frames were not taken together, so what moves may miss by part of its last step.
    double step = kMaxStartMiss * scale;
    for (const ImagePoint& earlier : cameras_[index].before) {
      step = std::min(step, (earlier.pixel - seen.pixel).norm());
    }
    const double sigma = 0.7 + views_[index].error_px() + seen.sigma_px + 0.3 * step;
    result.cost +=
        std::pow(miss / sigma, 2) + std::pow(2 * size / size_tolerance(index), 2) +
        std::min(4 * seen.sigma_px, 4.0) +
        (track_cost_ < kGoodMatchCost && cameras_[index].bystanders.contains(seen) ? 4 : 0);
    if (seen.radius_px > 0) result.cost += 5 * std::max(0.0, std::log(kSpeckPx / seen.radius_px));
    radii[i] = seen.radius_px / scale;
  }
  if (radii[0] > 0 && radii[1] > 0) {
    const auto unlike = [](double a, double b) {
      return std::pow(std::log(a / b) / kSizeSigma, 2);
    };
    result.cost += unlike(radii[0], radii[1]);
    if (options_.depth.radius > 0) result.cost += unlike(radii[0], options_.depth.radius) / 2;
  }
  const Vector3d outside = ((*point - options_.guess).cwiseAbs() - options_.reach).cwiseMax(0);
  result.cost += std::min(outside.squaredNorm() / (kMaxStartMiss * kMaxStartMiss), 12.0);
  return result;
}

std::optional<TargetEstimator::Match> TargetEstimator::best_match(int camera) const noexcept {
  const PerCamera& own = cameras_[camera];
  std::optional<Match> best;
  for (int other = 0; other < std::ssize(cameras_); ++other) {
    const PerCamera& second = cameras_[other];
    if (other == camera || std::abs(to_seconds(second.time - own.time)) > kMaxStartGap) continue;
    const bool alone = own.candidates.size() == 1 && second.candidates.size() == 1;
    for (const ImagePoint& candidate : own.candidates) {
      for (const ImagePoint& partner : second.candidates) {
        const auto found = match(camera, candidate, other, partner);
        if (!found || (!alone && found->cost > kMaxMatchCost)) continue;
        if (!best || found->cost < best->cost) best = found;
      }
    }
  }
  return best;
}

// No match costs less than nothing.
bool TargetEstimator::unbeatable() const noexcept {
  return stereo() && state_ == TargetState::kSeen && cost_to_beat(track_cost_, true) <= 0;
}

const ImagePoint* TargetEstimator::look_for_track(int camera, const ImagePoint* chosen,
                                                  Time now) noexcept {
  PerCamera& own = cameras_[camera];
  const ImagePoint* candidate = own.candidates.begin();
  if (unbeatable()) {
    rival_frames_ = 0;
    return nullptr;
  }
  std::optional<Vector3d> point;
  if (!stereo()) {
    if (filter_.started()) return nullptr;
    point = triangulate(std::array{ray_of(camera, *candidate)}, options_.guess,
                        height(camera, *candidate));
  } else if (const auto found = best_match(camera)) {
    // A track gives way to a clearly better match, or to any when a camera has lost it.
    if (filter_.started()) {
      const PerCamera& other = cameras_[found->other];
      const bool same = found->candidate == chosen &&
                        found->partner == choose(found->other, other.candidates, other.time);
      const bool known =
          own.bystanders.contains(*found->candidate) && other.bystanders.contains(*found->partner);
      const bool firm = state_ == TargetState::kSeen || (known && track_cost_ < kGoodMatchCost);
      const bool better = found->cost < cost_to_beat(track_cost_, firm);
      if (same) track_cost_ = std::min(track_cost_, found->cost);
      rival_frames_ = !same && better ? rival_frames_ + 1 : 0;
      if (rival_frames_ < kRivalFrames) return nullptr;
    } else if (found->cost > kGoodMatchCost && own.candidates.size() > 1 &&
               ++rival_frames_ < kDoubtfulFrames) {
      return nullptr;
    }
    if (track_cost_ >= kGoodMatchCost) {
      for (PerCamera& each : cameras_) each.radius = each.radius_weight = 0;
    }
    PerCamera& second = cameras_[found->other];
    second.accepted = now;
    second.bystanders.forget(*found->partner);
    second.bystanders.follow(second.candidates, found->partner, second.time);
    track_cost_ = found->cost;
    candidate = found->candidate;
    point = found->point;
  }
  if (!point) return nullptr;
  rival_frames_ = 0;
  track_start_ = own.time;
  own.bystanders.forget(*candidate);
  for (PerCamera& each : cameras_) each.disagreement.setZero();
  filter_.start(own.time + from_seconds(own.correction.lateness(candidate->pixel)), *point,
                kStartSigma * kStartSigma * Eigen::Matrix3d::Identity());
  return candidate;
}

}  // namespace parvis
