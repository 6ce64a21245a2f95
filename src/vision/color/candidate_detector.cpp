#include "vision/color/candidate_detector.hpp"

#include <algorithm>

namespace parvis {
namespace {

constexpr double kClearCandidatePx = 0.5;
constexpr double kMergedRadius = 1.1;  // of a blob, over that of the ball in it
constexpr double kTravelPx = 0.7;      // a frame, twice in a row

bool covers(const BlobFinder& finder, const Blob& blob, const Circle& circle) {
  const auto [u, v] = circle.centre;
  if (u < blob.box.left || u > blob.box.right || v < blob.box.top || v > blob.box.bottom)
    return false;
  double area = 0;
  for (const Run& run : finder.runs_of(blob)) {
    const double half =
        std::sqrt(std::max(std::pow(circle.radius, 2) - std::pow(run.v - v, 2), 0.0));
    area +=
        std::max(std::min<double>(run.end, u + half) - std::max<double>(run.begin, u - half), 0.0);
  }
  return area > 1.5 * circle.radius * circle.radius;  // about half
}

}  // namespace

bool CandidateDetector::Known::is_clear() const {
  return circle.radius > 0 && (sigma_px < kClearCandidatePx || (!blob && id != 0));
}

const CandidateDetector::Known* CandidateDetector::known_at(Pixel place) const {
  const auto away = [&](const Known& known) { return distance(known.next().centre, place); };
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
  Known object = known != nullptr ? *known : Known{};
  if (object.blob && !object.travels && object.age < kMaxAge + object.id % 8 &&
      distance(blob.centre, object.measured.centre) < (object.is_clear() ? 0.6 : 2) &&
      std::abs(blob.radius() / object.measured.radius - 1) < (object.is_clear() ? 0.06 : 0.2)) {
    object.circle.centre.u += blob.centre.u - object.blob->centre.u;
    object.circle.centre.v += blob.centre.v - object.blob->centre.v;
    object.blob = blob;
    ++object.age;
    return object;
  }
  const auto seen = measure_blob(frame, finder_, blob, {options_.shape, object.circle.radius});
  const bool fits = seen && options_.radii.holds(seen->radius);
  object.circle = fits ? Circle{seen->centre, seen->radius} : Circle{blob.centre, 0};
  object.sigma_px = fits ? seen->sigma_px : 0;
  object.blob = blob;
  object.measured = {blob.centre, blob.radius()};
  object.age = 0;
  if (fits && seen->outline) {
    object.outline.learn(*seen->outline, frame.time);
  } else {
    object.outline = {};
  }
  return object;
}

void CandidateDetector::take(Known object, const Known* known, Sightings& found) {
  const bool same =
      known != nullptr && known->id != 0 && std::ranges::count(taken_, known->id, &Known::id) == 0;
  object.id = same ? known->id : ++last_id_;
  object.step = {};
  if (same && known->is_clear() && object.is_clear()) {
    object.step = {object.circle.centre.u - known->circle.centre.u,
                   object.circle.centre.v - known->circle.centre.v};
  }
  object.travels = object.outline.last() && same &&
                   std::min(distance(object.step, {}), distance(known->step, {})) >
                       (known->travels ? kTravelPx / 4 : kTravelPx);
  object.unseen = 0;
  taken_.push_back(object);
  if (object.circle.radius == 0) return;
  Sighting sighting = sighting_of(object.circle, object.sigma_px);
  sighting.id = object.id;
  found.push_back(sighting);
}

// A ball keeps its radius for as long as it is merged, although it may have come nearer.
bool CandidateDetector::has_grown(const Frame& frame, const Blob& blob, const Known& known) const {
  constexpr double kMaxGrowth = 1.35;
  constexpr double kMinRoundness = 0.8;
  if (blob.roundness < kMinRoundness || blob.radius() > kMaxGrowth * known.circle.radius)
    return false;
  const auto alone = measure_blob(frame, finder_, blob, {options_.shape, 0});
  return alone && alone->outline && alone->sigma_px < 0.3 &&
         blob.radius() < kMergedRadius * alone->radius;
}

bool CandidateDetector::take_merged(const Frame& frame, const Blob& blob, Sightings& found) {
  constexpr int kMaxUnseen = 12;

  std::vector<const Known*> within;
  for (const Known& known : known_) {
    if (known.id != 0 && known.is_clear() && known.unseen < kMaxUnseen &&
        covers(finder_, blob, known.next())) {
      within.push_back(&known);
    }
  }
  const bool several = within.size() > 1 && std::ranges::any_of(within, &Known::travels);
  if (!several && std::ranges::none_of(within, [&](const Known* known) {
        return known->outline.last() && blob.radius() > kMergedRadius * known->circle.radius &&
               !has_grown(frame, blob, *known);
      })) {
    return false;
  }
  for (const Known* known : within) {
    if (std::ranges::count(taken_, known->id, &Known::id) != 0) continue;
    std::vector<Circle> others;
    for (const Known& other : known_) {
      if (&other != known && other.circle.radius > 0) others.push_back(other.next());
    }
    Known object = *known;
    object.blob.reset();
    const auto outline =
        measure_merged(frame, finder_, blob, known->next(), others, known->outline);
    if (outline) {
      object.circle.centre = outline->centre;
      object.sigma_px = outline->sigma_px;
      take(object, known, found);
    } else {
      if (known->travels) object.circle = known->next();
      ++object.unseen;
      taken_.push_back(object);
    }
  }
  return true;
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
    if (take_merged(frame, blob, found)) continue;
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
    take(measure(frame, *blob, known), known, found);
  }
}

bool CandidateDetector::search_near_known(const Frame& frame, bool chosen, Sightings& found) {
  constexpr std::size_t kMaxKnown = 11;
  constexpr double kMaxStepPx = 12;
  bool all_found = true;
  for (const Known& known : known_) {
    const Circle last = known.next();
    if (last.radius == 0 || (chosen && known.id == 0) || taken_.size() >= kMaxKnown) continue;
    const double reach = kMaxStepPx + last.radius / 2;
    search(frame, Window::around({last.centre, reach + last.radius}, frame), 2, found);
    // A blob that has shrunk may have let go of something.
    const auto is_near = [&](const Known& now) {
      return distance(now.circle.centre, last.centre) < reach;
    };
    const auto now = std::ranges::find_if(taken_, is_near);
    const bool split = now != taken_.end() && now->is_clear() &&
                       now->circle.radius < 0.85 * last.radius && !known.is_clear();
    all_found = all_found && !split && (now != taken_.end() || !known.is_clear());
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
