#include "vision/color/candidate_detector.hpp"

#include <algorithm>

namespace parvis {
namespace {

constexpr double kClearCandidatePx = 0.5;

}  // namespace

const CandidateDetector::Known* CandidateDetector::known_at(Pixel place) const {
  const auto away = [&](const Known& known) { return distance(known.circle.centre, place); };
  const auto nearest = std::ranges::min_element(known_, {}, away);
  if (nearest == known_.end()) return nullptr;
  const double radius = nearest->blob ? nearest->blob->radius() : 0;
  return away(*nearest) < 2 * std::max(radius, nearest->circle.radius) ? &*nearest : nullptr;
}

// Fitting a rim takes as long as searching a frame, and most candidates stand still. So one that
// has hardly changed keeps its rim for a while, which moves with its centroid.
CandidateDetector::Known CandidateDetector::measure(const Frame& frame, const Blob& blob,
                                                    const Known* known) const {
  constexpr int kMaxAge = 30;
  if (known != nullptr && known->blob && known->age < kMaxAge + known->id % 8) {
    const bool clear = known->circle.radius > 0 && known->sigma_px < kClearCandidatePx;
    if (distance(blob.centre, known->blob->centre) < (clear ? 0.6 : 2) &&
        std::abs(blob.radius() / known->blob->radius() - 1) < (clear ? 0.06 : 0.2)) {
      Known same = *known;
      ++same.age;
      return same;
    }
  }
  const auto object = measure_blob(frame, finder_, blob,
                                   {options_.shape, known != nullptr ? known->circle.radius : 0});
  if (!object || !options_.radii.holds(object->radius)) return {{blob.centre, 0}, 0, blob};
  return {{object->centre, object->radius}, 0, blob, object->sigma_px};
}

void CandidateDetector::search(const Frame& frame, const Window& window, std::size_t count,
                               Sightings& found) {
  constexpr int kMinArea = 16;
  constexpr double kMinRoundness = 0.45;
  constexpr int kAmpleArea = 200;  // beyond which a blob is no better for its size

  const auto cut_off = [&](const Window& box) {
    return (box.left == window.left && box.left > 0) || (box.top == window.top && box.top > 0) ||
           (box.right == window.right && box.right < frame.width) ||
           (box.bottom == window.bottom && box.bottom < frame.height);
  };
  std::vector<const Blob*> blobs;
  for (const Blob& blob : finder_.find(frame, window, options_.range, kMinArea)) {
    const bool fits = blob.radius() < std::min(options_.radii.max, frame.height / 8.0) &&
                      blob.radius() > 0.7 * options_.radii.min;
    if (!fits || blob.roundness < kMinRoundness || cut_off(blob.box)) continue;
    if (!options_.is_other || !options_.is_other(blob.box)) blobs.push_back(&blob);
  }
  std::ranges::stable_sort(blobs, std::greater(), [&](const Blob* blob) {
    return std::min(blob->area, kAmpleArea) * blob->roundness * blob->roundness;
  });
  blobs.resize(std::min(blobs.size(), count));

  for (const Blob* blob : blobs) {
    const auto holds = [&](const Known& other) {
      return distance(other.circle.centre, blob->centre) < std::max(other.circle.radius, 2.0);
    };
    if (std::ranges::any_of(taken_, holds)) continue;
    const Known* known = known_at(blob->centre);
    Known object = measure(frame, *blob, known);
    const bool has_id = known != nullptr && known->id != 0 &&
                        std::ranges::count(taken_, known->id, &Known::id) == 0;
    object.id = has_id ? known->id : ++last_id_;
    taken_.push_back(object);
    if (object.circle.radius == 0) continue;
    object.circle.centre.u += blob->centre.u - object.blob->centre.u;
    object.circle.centre.v += blob->centre.v - object.blob->centre.v;
    Sighting sighting = sighting_of(object.circle, object.sigma_px);
    sighting.id = object.id;
    found.push_back(sighting);
  }
}

bool CandidateDetector::search_near_known(const Frame& frame, bool chosen, Sightings& found) {
  constexpr std::size_t kMaxKnown = 11;
  constexpr double kMaxStepPx = 12;
  bool all_found = true;
  for (const Known& known : known_) {
    const Circle& last = known.circle;
    if (last.radius == 0 || (chosen && known.id == 0) || taken_.size() >= kMaxKnown) continue;
    const double reach = kMaxStepPx + last.radius / 2;
    search(frame, Window::around({last.centre, reach + last.radius}, frame), 2, found);
    all_found = all_found && (known.sigma_px > kClearCandidatePx ||
                              std::ranges::any_of(taken_, [&](const Known& now) {
                                return distance(now.circle.centre, last.centre) < reach;
                              }));
  }
  return all_found;
}

void CandidateDetector::detect(const Frame& frame, Sightings& found) {
  constexpr std::size_t kMaxCandidates = 8;
  constexpr double kSearchPeriod = 0.15;  // s
  constexpr int kClutter = 3;

  const std::size_t first = found.size();
  const auto count =
      std::ranges::count_if(known_, [](const Known& k) { return k.circle.radius > 0; });
  if (needs_choice_ || count < kClutter) chooser_.detect(frame, found);
  const bool chosen = found.size() > first;
  taken_.clear();
  if (chosen) taken_.push_back({{found[first].points[0], found[first].radius_px}, 0});

  const bool due = !surveyed_ || std::abs(to_seconds(frame.time - *surveyed_)) > kSearchPeriod;
  if (due || !search_near_known(frame, chosen, found)) {
    surveyed_ = frame.time;
    search(frame, Window::whole(frame), kMaxCandidates, found);
  }
  known_.swap(taken_);
}

}  // namespace parvis
