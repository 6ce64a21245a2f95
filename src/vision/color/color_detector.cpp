#include "vision/color/color_detector.hpp"

#include <numbers>

namespace parvis {
namespace {

constexpr double kFullSearchPeriod = 0.2;  // seconds between searches of the whole frame
constexpr std::size_t kMaxMeasured = 4;
constexpr double kRound = 0.85;
constexpr double kNoiseRadius = 4;  // a radius so small that the object may well be clutter

double square(double x) { return x * x; }
double disc_area(double radius) { return std::numbers::pi * radius * radius; }

double prominence(double radius, double roundness) {
  return disc_area(radius) * square(square(roundness));
}

// The few blobs with the lowest `rank`, best first; those without one are left out.
template <typename Rank>
std::vector<const Blob*> shortlist(const std::vector<Blob>& blobs, Rank rank) {
  std::vector<std::pair<double, const Blob*>> ranked;
  for (const Blob& blob : blobs) {
    if (const std::optional<double> value = rank(blob)) ranked.emplace_back(*value, &blob);
  }
  const auto count = static_cast<int>(std::min(ranked.size(), kMaxMeasured));
  std::partial_sort(ranked.begin(), ranked.begin() + count, ranked.end());
  std::vector<const Blob*> best(count);
  for (int i = 0; i < count; ++i) best[i] = ranked[i].second;
  return best;
}

bool is_part_of(const Blob& blob, const Circle& object) {
  return distance(blob.centre, object.centre) < 1.3 * object.radius + 2;
}

// What to add to the sigma of an object whose radius is not the usual one.
double sigma_of_size_change(const BlobMeasurement& object, double usual, bool followed,
                            bool blurred) {
  const double change = std::abs(object.radius - usual);
  if (object.outline) return followed ? std::max(change - 0.05 * usual, 0.0) : 0;
  // Hiding a part moves the centroid by about twice what it takes off the radius. That is a bias,
  // which a filter would not average out, so it is overstated. Motion blur shrinks on all sides.
  return (object.radius < usual && !blurred ? 3 : 0.5) * change;
}

// Motion mixes the object's colour with the background's, which is usually duller.
ColorRange faded(ColorRange range, double saturation_share) {
  range.min.saturation = static_cast<int>(saturation_share * range.min.saturation);
  return range;
}

}  // namespace

void ColorDetector::detect(const Frame& frame, Sightings& found) {
  const std::optional<ExpectedCircle> expected = tracker_.expect(frame.time);
  auto [object, is_new_object] = find(frame, expected);
  if (is_new_object) {
    followed_.reset();
    tracker_.forget();
  }
  constexpr double kExposure = 0.02;  // a dim room's
  const bool blurred = expected && expected->speed * kExposure > 0.5 * expected->radius;
  if (blurred && followed_ && options_.allow_fading) object = unfaded(frame, *expected, object);
  if (!object) return;
  if (followed_)
    object->sigma_px +=
        sigma_of_size_change(*object, followed_->appearance.radius, expected.has_value(), blurred);
  learn(*object, frame.time);
  tracker_.see(frame.time, {object->centre, followed_->appearance.radius}, object->sigma_px);
  found.push_back(sighting_of(*object, object->sigma_px));
}

ColorDetector::Match ColorDetector::find(const Frame& frame,
                                         const std::optional<ExpectedCircle>& expected) {
  if (expected && expected->radius > kNoiseRadius && last_full_search_ &&
      std::abs(to_seconds(frame.time - *last_full_search_)) < kFullSearchPeriod) {
    if (auto match = search_window(frame, *expected, options_.range)) return {match};
  }

  last_full_search_ = frame.time;
  find_blobs(frame, Window::whole(frame), options_.range);
  Match match{followed_ ? best_match(frame, expected) : most_prominent(frame, {}, 0)};
  if (followed_) {
    if (auto other = better_candidate(frame, match.blob, !expected)) match = {other, true};
  }
  if (match.blob) clutter_.note(finder_, *match.blob);
  return match;
}

std::optional<BlobMeasurement> ColorDetector::unfaded(const Frame& frame,
                                                      const ExpectedCircle& expected,
                                                      std::optional<BlobMeasurement> match) {
  for (const double share : {0.8, 0.65, 0.5}) {
    if (match && (match->outline || match->radius > 0.8 * followed_->appearance.radius)) break;
    const auto paler = search_window(frame, expected, faded(options_.range, share));
    if (paler &&
        (!match || association_cost(*paler, expected) < association_cost(*match, expected)))
      match = paler;
  }
  return match;
}

void ColorDetector::find_blobs(const Frame& frame, const Window& window, const ColorRange& range) {
  constexpr int kMinArea = 5;
  finder_.find(frame, window, range, kMinArea);
  if (options_.is_other)
    finder_.drop([&](const Blob& blob) { return options_.is_other(blob.box); });
}

std::optional<BlobMeasurement> ColorDetector::measure(const Frame& frame, const Blob& blob) const {
  const BlobPrior prior =
      followed_ ? BlobPrior{options_.shape, followed_->appearance.radius, followed_->outline}
                : BlobPrior{options_.shape};
  auto measured = measure_blob(frame, finder_, blob, prior);
  if (measured && !options_.radii.holds(measured->radius)) return {};
  return measured;
}

std::optional<BlobMeasurement> ColorDetector::search_window(const Frame& frame,
                                                            const ExpectedCircle& expected,
                                                            const ColorRange& range) {
  find_blobs(frame, Window::around({expected.centre, expected.reach + 2 * expected.radius}, frame),
             range);
  auto match = best_match(frame, expected);
  // Further out, the window may have cut it.
  if (match && distance(match->centre, expected.centre) + 1.3 * match->radius >
                   expected.reach + 1.3 * expected.radius) {
    return {};
  }
  return match;
}

std::optional<BlobMeasurement> ColorDetector::best_match(
    const Frame& frame, const std::optional<ExpectedCircle>& expected) const {
  const auto rank = [&](const Blob& blob) -> std::optional<double> {
    if (blob.radius() < 0.25 * followed_->appearance.radius || clutter_.explains(finder_, blob))
      return {};
    const double away = expected ? distance(blob.centre, expected->centre) / expected->reach : 0;
    return std::abs(std::log(blob.radius() / followed_->appearance.radius)) + std::min(away, 2.0) -
           blob.roundness;
  };
  std::optional<BlobMeasurement> best;
  double min = 0;
  double best_rank = 0;
  for (const Blob* blob : shortlist(finder_.blobs(), rank)) {
    const bool beaten =
        best && best->outline && best->outline->whole() && rank(*blob) > best_rank + 0.3;
    if (beaten || (best && best->outline && is_part_of(*blob, *best))) continue;
    const auto candidate = measure(frame, *blob);
    const auto cost = candidate ? association_cost(*candidate, expected) : std::nullopt;
    if (cost && (!best || *cost < min)) {
      best = candidate;
      min = *cost;
      best_rank = *rank(*blob);
    }
  }
  return best;
}

std::optional<double> ColorDetector::association_cost(
    const BlobMeasurement& candidate, const std::optional<ExpectedCircle>& expected) const {
  const double size = candidate.radius / followed_->appearance.radius;
  const double in_view = candidate.area / disc_area(followed_->appearance.radius);
  const double misshapen = std::max(followed_->appearance.roundness - candidate.roundness, 0.0);
  const double away = expected ? distance(candidate.centre, expected->centre) / expected->reach : 2;
  const bool whole = candidate.outline && candidate.outline->whole();
  const bool same_rim = candidate.outline && std::abs(size - 1) < 0.15;
  const bool clear = candidate.sigma_px < 0.45 * candidate.radius;
  const bool plausible =
      away <= 1 ? in_view > (same_rim ? 0.08 : 0.16) && size < 2.5 && !(whole && size < 0.5) &&
                      (same_rim || misshapen < 0.65)
                : in_view > 0.25 && size > (clear ? 0.55 : 0.8) && size < 2 && misshapen < 0.35;
  // What shows of a half hidden object is still in one piece; leaves are not.
  const bool ragged = candidate.solidity < 0.8 * followed_->appearance.solidity;
  if (!plausible || (ragged && (in_view < 0.6 || away > 0.6 || misshapen > 0.25))) return {};
  return square(std::log(size) / 0.4) + square(misshapen / 0.3) + 3 * std::min(away, 2.0);
}

std::optional<BlobMeasurement> ColorDetector::most_prominent(
    const Frame& frame, const std::optional<BlobMeasurement>& except, double min_area) const {
  const auto rank = [&](const Blob& blob) -> std::optional<double> {
    if (blob.area < min_area || (except && is_part_of(blob, *except))) return {};
    if (0.8 * blob.radius() > options_.radii.max) return {};
    return -blob.area * square(blob.roundness);
  };
  std::optional<BlobMeasurement> best;
  double max = 0;
  for (const Blob* blob : shortlist(finder_.blobs(), rank)) {
    if (blob->area < 0.7 * max) continue;
    const auto candidate = measure(frame, *blob);
    // Of a partly hidden disc only what is in view counts, lest any crescent outdo a whole ball.
    const double value = candidate ? candidate->area * square(square(candidate->roundness)) : 0;
    if (value > max) {
      best = candidate;
      max = value;
    }
  }
  return best;
}

std::optional<BlobMeasurement> ColorDetector::better_candidate(
    const Frame& frame, const std::optional<BlobMeasurement>& match, bool lost) {
  constexpr double kLead = 2.5;
  const double to_beat =
      kLead * prominence(followed_->appearance.radius, followed_->appearance.roundness);
  const bool doubtful = (lost && !match) || followed_->appearance.roundness < kRound;
  auto rival = most_prominent(frame, match, doubtful ? 0 : to_beat);
  if (!rival) return {};
  const bool round = rival->roundness > kRound;
  if (prominence(rival->radius, rival->roundness) > to_beat &&
      (round || followed_->appearance.radius < kNoiseRadius)) {
    return rival;
  }
  if (!doubtful || !round) return {};

  // Clutter stays where it is, but for a camera's sway. A round thing that travels is worth more
  // than an object that is gone, or that never looked like a ball.
  std::optional<Rival>& watched = followed_->rival;
  const bool same = watched && std::abs(std::log(rival->radius / watched->last.radius)) < 0.25 &&
                    distance(rival->centre, watched->last.centre) > 0.1 * rival->radius &&
                    distance(rival->centre, watched->last.centre) < 8 * rival->radius;
  const Circle now{rival->centre, rival->radius};
  watched = same ? Rival{watched->first, now, watched->sightings + 1} : Rival{now.centre, now};
  const bool travels = distance(rival->centre, watched->first) > 20 + 2 * rival->radius;
  return travels && watched->sightings >= 3 ? rival : std::nullopt;
}

// What is hidden little by little must not pass for ever smaller, so shrinking is believed slowly
// unless the rim shows it.
void ColorDetector::learn(const BlobMeasurement& object, Time time) {
  if (!followed_) followed_ = Followed{{object.radius, object.roundness, object.solidity}};
  if (object.outline) followed_->outline.learn(*object.outline, time);
  const bool whole = object.outline && object.outline->whole();
  const double size = object.radius / followed_->appearance.radius;
  const double rate = whole ? 0.5 : size > 1 ? 0.25 : size > 0.7 ? 0.08 : 0;
  followed_->appearance.radius += rate * (object.radius - followed_->appearance.radius);
  followed_->appearance.roundness += rate * (object.roundness - followed_->appearance.roundness);
  followed_->appearance.solidity += rate * (object.solidity - followed_->appearance.solidity);
}

}  // namespace parvis
