#include "vision/objects/object_tracker.hpp"

#include <tuple>

#include "core/median.hpp"

namespace parvis {
namespace {

constexpr int kFramesToConfirm = 4;

}  // namespace

Pixel ObjectTracker::predict(const Track& track, Time time) const {
  const Pixel velocity = track.velocity.value_or(flow_.value_or(Pixel{}));
  const double elapsed = to_seconds(time - track.time);
  return {track.last.centre.u + velocity.u * elapsed, track.last.centre.v + velocity.v * elapsed};
}

std::optional<double> ObjectTracker::cost(const Track& track, const DetectedObject& object,
                                          Time time) const {
  constexpr double kMaxSizeRatio = 1.7;
  constexpr double kFirstStepLengths = 3;
  constexpr double kOtherClassCost = 0.3;
  const DetectedObject& last = track.last;
  const Pixel expected = predict(track, time);
  const double size_change = std::abs(std::log(object.radius / last.radius));
  // A border can only make an object look smaller.
  if (track.whole_radius > 0 && object.radius > kMaxSizeRatio * track.whole_radius) return {};
  if (last.radius > (object.whole ? 1 : 1.5) * kMaxSizeRatio * object.radius) return {};

  // It may have stopped, or the belt sped up. Of one sighting, the velocity is only a guess.
  const double length = std::min(last.length, object.length);
  const bool unknown_speed = !track.velocity && track.time == last_frame_;
  const double gate = (unknown_speed ? kFirstStepLengths : 0.7) * length +
                      std::abs(last.length - object.length) / 2 + distance(expected, last.centre);
  const double miss = distance(object.centre, expected);
  if (miss > gate) return {};
  const bool other_class = object.class_id != last.class_id && last.whole && object.whole;
  return miss / last.length + size_change + (other_class ? kOtherClassCost : 0) +
         to_seconds(*last_frame_ - track.time);
}

bool ObjectTracker::covers(const Track& track, Pixel point, Time time) const {
  constexpr double kMaxUnseen = 0.25;
  const DetectedObject& last = track.last;
  if (!last.whole || to_seconds(*last_frame_ - track.time) > kMaxUnseen) return false;
  const Pixel centre = predict(track, time);
  return encloses(last, {point.u - centre.u + last.centre.u, point.v - centre.v + last.centre.v});
}

void ObjectTracker::correct(Track& track, DetectedObject object, Time time) const {
  constexpr double kVelocityGain = 0.4;
  constexpr double kVoteMemory = 0.9;
  constexpr double kCutVote = 0.02;
  if (const double elapsed = to_seconds(time - track.time); track.sightings > 0 && elapsed > 0) {
    const Pixel step{(object.centre.u - track.last.centre.u) / elapsed,
                     (object.centre.v - track.last.centre.v) / elapsed};
    const Pixel before = track.velocity.value_or(step);
    track.velocity = {before.u + kVelocityGain * (step.u - before.u),
                      before.v + kVelocityGain * (step.v - before.v)};
  }
  // What is faint may seem to come loose from the border for a frame.
  track.frames_whole =
      object.whole && object.evidence != Evidence::kWeak ? track.frames_whole + 1 : 0;
  if (track.id != 0 && track.whole_radius == 0 && object.evidence != Evidence::kStrong &&
      track.frames_whole < kFramesToConfirm) {
    object.whole = false;
  }
  if (object.whole) {
    track.whole_radius = object.radius;
    for (auto& [class_id, votes] : track.votes) votes *= kVoteMemory;
  }
  track.votes[object.class_id] += object.whole ? 1 : kCutVote;
  if (vote_)
    object.class_id = std::ranges::max_element(track.votes, {}, [](const auto& entry) {
                        return entry.second;
                      })->first;
  track.last = std::move(object);
  track.time = time;
  ++track.sightings;
}

void ObjectTracker::measure_flow(Time time) {
  std::vector<double> u;
  std::vector<double> v;
  for (const Track& track : tracks_) {
    if (track.time != time || !track.velocity || !track.last.whole) continue;
    u.push_back(track.velocity->u);
    v.push_back(track.velocity->v);
  }
  if (!u.empty()) flow_ = {median_in_place(u), median_in_place(v)};
}

void ObjectTracker::associate(Time time, std::vector<DetectedObject> objects) {
  std::vector<std::tuple<double, std::size_t, std::size_t>> pairs;
  for (std::size_t t = 0; t < tracks_.size(); ++t) {
    for (std::size_t k = 0; k < objects.size(); ++k) {
      if (const auto value = cost(tracks_[t], objects[k], time)) pairs.emplace_back(*value, t, k);
    }
  }
  std::ranges::sort(pairs);
  for (DetectedObject& object : objects) {
    const auto covers_it = [&](const Track& track) { return covers(track, object.centre, time); };
    // Boxes without outlines may well overlap.
    if (!object.outline.empty() && std::ranges::any_of(tracks_, covers_it))
      object.evidence = Evidence::kWeak;
  }
  std::vector<bool> track_paired(tracks_.size());
  std::vector<bool> object_paired(objects.size());
  for (const auto& [value, t, k] : pairs) {
    if (track_paired[t] || object_paired[k]) continue;
    track_paired[t] = object_paired[k] = true;
    correct(tracks_[t], std::move(objects[k]), time);
  }
  for (std::size_t k = 0; k < objects.size(); ++k) {
    if (object_paired[k] || objects[k].evidence == Evidence::kWeak) continue;
    correct(tracks_.emplace_back(), std::move(objects[k]), time);
  }
}

std::vector<ObjectTrack> ObjectTracker::update(Time time, std::vector<DetectedObject> objects,
                                               const Window& region) {
  associate(time, std::move(objects));
  measure_flow(time);
  for (Track& track : tracks_) {
    // In a first frame, which may be a photo, there is nothing to wait for.
    const bool confirmed = !last_frame_ || track.last.evidence == Evidence::kStrong ||
                           track.sightings >= kFramesToConfirm;
    if (track.id == 0 && confirmed) track.id = next_id_++;
  }
  last_frame_ = time;

  std::erase_if(tracks_, [&](const Track& track) {
    if (track.time == time) return false;
    const Pixel at = predict(track, time);
    const bool left =
        at.u < region.left || at.v < region.top || at.u >= region.right || at.v >= region.bottom;
    return track.id == 0 || left || to_seconds(time - track.time) > max_coast_;
  });
  std::vector<ObjectTrack> tracked;
  tracked.reserve(tracks_.size());
  for (const Track& track : tracks_) {
    if (track.id == 0) continue;
    ObjectTrack& entry =
        tracked.emplace_back(ObjectTrack{track.id, track.last, track.time == time});
    entry.object.centre = predict(track, time);
    if (!entry.seen) entry.object.outline.clear();
  }
  std::ranges::sort(tracked, {}, &ObjectTrack::id);
  return tracked;
}

}  // namespace parvis
