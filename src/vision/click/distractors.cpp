#include "vision/click/distractors.hpp"

#include <limits>

namespace parvis {
namespace {

constexpr double kNoDistractor = std::numeric_limits<double>::infinity();

}  // namespace

double Distractors::Track::distance_to(const Circle& blob, Time now) const {
  constexpr double kMaxSizeRatio = 1.5;
  if (std::abs(std::log(blob.radius / last.radius)) > std::log(kMaxSizeRatio)) return kNoDistractor;
  const double elapsed = to_seconds(now - time);
  const Pixel expected{last.centre.u + velocity.u * elapsed, last.centre.v + velocity.v * elapsed};
  const double miss = distance(blob.centre, expected);
  const double gate = (has_velocity ? 1 : 2) * last.radius + 0.5 * distance(expected, last.centre);
  return miss < gate ? miss : kNoDistractor;
}

double Distractors::distance_to(const Circle& blob, Time time) const {
  double nearest = kNoDistractor;
  for (const Track& track : tracks_) nearest = std::min(nearest, track.distance_to(blob, time));
  return nearest;
}

void Distractors::update(Time time, std::span<const DetectedObject> blobs) {
  constexpr double kMaxUnseen = 1;
  constexpr std::size_t kMaxTracks = 200;
  for (const DetectedObject& blob : blobs.first(std::min(blobs.size(), kMaxTracks))) {
    const auto nearest = std::ranges::min_element(
        tracks_, {}, [&](const Track& track) { return track.distance_to(blob, time); });
    if (nearest == tracks_.end() || nearest->distance_to(blob, time) == kNoDistractor) {
      tracks_.push_back({{blob.centre, blob.radius}, time});
      continue;
    }
    Track& track = *nearest;
    const double elapsed = to_seconds(time - track.time);
    if (elapsed <= 0) continue;
    const double gain = track.has_velocity ? 0.4 : 1;
    track.velocity.u += gain * ((blob.centre.u - track.last.centre.u) / elapsed - track.velocity.u);
    track.velocity.v += gain * ((blob.centre.v - track.last.centre.v) / elapsed - track.velocity.v);
    track = {{blob.centre, blob.radius}, time, track.velocity, true};
  }
  std::erase_if(tracks_,
                [&](const Track& track) { return to_seconds(time - track.time) > kMaxUnseen; });
  if (tracks_.size() <= kMaxTracks) return;
  std::ranges::stable_sort(tracks_, std::greater(), &Track::time);
  tracks_.resize(kMaxTracks);
}

}  // namespace parvis
