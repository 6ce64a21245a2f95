#include "vision/click/click_tracker.hpp"

#include <fmt/core.h>

#include "parvis/core/error.hpp"
#include "vision/click/click_segmentation.hpp"

namespace parvis {
namespace {

constexpr double kSurveyPeriod = 0.4;  // seconds
constexpr double kJustSeen = 0.15;
constexpr double kLongExposure = 0.025;
constexpr std::size_t kMaxMatched = 4;

// The highest ObjectMatch::cost() right at the prediction, and away from it.
constexpr double kMaxNearCost = 10;
constexpr double kMaxFarCost = 1.5;
constexpr double kMaxColorCost = 4.5;
// A poor match may be the object passing behind something; a run of them is clutter.
constexpr double kMaxMeanCost = 3;
constexpr double kMeanCostRate = 0.2;
// With less trust a blob counts as far, and must show this share of the object's area.
constexpr double kMinTrust = 0.1;
constexpr double kMinFarInView = 0.6;

cv::Rect whole_of(const Frame& frame) { return {0, 0, frame.width, frame.height}; }

bool is_beside(const DetectedObject& blob, const DetectedObject& object) {
  return !encloses(object, blob.centre, 1.3) &&
         distance(blob.centre, object.centre) > 0.45 * (blob.width + object.width);
}

}  // namespace

ClickTracker::ClickTracker(const Frame& frame, Pixel point, Shape shape, RadiusRange radii)
    : model_(frame, segment_at(frame, point), shape),
      radii_(radii),
      previous_(frame),
      in_previous_({model_.first().centre, 0.7 * model_.length()}),
      last_(model_.first()),
      last_seen_(frame),
      clicked_at_(frame.time) {
  if (!radii.holds(last_.radius)) {
    throw InputError(
        fmt::format("the picked object has a radius of {:.0f} pixels, and not {:g} to {:g}",
                    last_.radius, radii.min, radii.max));
  }
  tracker_.see(frame.time, last_, last_.sigma_px);
  survey(frame, last_);
}

void ClickTracker::lose() {
  tracker_.forget();
  previous_ = {};
  in_previous_.reset();
  // Where its look-alikes are at another time is not known.
  look_alikes_move_ = !first_look_alikes_->empty();
  distractors_ = {};
}

void ClickTracker::detect(const Frame& frame, Sightings& found) {
  if (in_previous_ && frame.time == last_seen_.time) {
    found.push_back(sighting_of(last_));
    return;
  }
  if (previous_.width != frame.width || previous_.height != frame.height) previous_ = frame;
  if (last_seen_.width != frame.width || last_seen_.height != frame.height) last_seen_ = frame;
  model_.follow_light(frame);
  const std::optional<ExpectedCircle> expected = tracker_.expect(frame.time);
  std::optional<ObjectMatch> match;
  if (expected) {
    const Window near =
        Window::around({expected->centre, expected->reach + model_.length() / 2}, frame);
    match = search(frame, {near.left, near.top, near.width(), near.height()}, expected);
    const bool at_border = !last_.whole || to_seconds(frame.time - last_seen_.time) < kJustSeen;
    if (at_border && !left_for_ &&
        !whole_of(frame).contains(cv::Point2d(expected->centre.u, expected->centre.v))) {
      left_for_ = expected->centre;
    }
  }
  if (!match && !look_alikes_move_) match = search(frame, whole_of(frame), expected);

  if (match) mean_cost_ += kMeanCostRate * (match->cost() - mean_cost_);
  if (mean_cost_ > kMaxMeanCost && match && match->cost() > kMaxMeanCost) match.reset();

  if (match) {
    if (in_previous_ && last_seen_.time == clicked_at_) {
      const double step = distance(match->object.centre, last_.centre);
      model_.set_first_blur(kLongExposure * step / to_seconds(frame.time - clicked_at_));
    }
    last_ = match->object;
    last_seen_ = frame;
    left_for_.reset();
    model_.learn(*match, frame, expected ? kLongExposure * expected->speed : 0);
    tracker_.see(frame.time, {last_.centre, model_.radius()}, last_.sigma_px);
    // At first more often, to learn soon whether its look-alikes move.
    const double period = first_look_alikes_->empty()
                              ? kSurveyPeriod
                              : std::min(kSurveyPeriod, to_seconds(last_survey_ - clicked_at_));
    if (to_seconds(frame.time - last_survey_) > period) survey(frame, last_);
    found.push_back(sighting_of(last_));
  }
  previous_ = frame;
  in_previous_ = match ? std::optional(Circle{last_.centre, 0.7 * last_.length}) : std::nullopt;
}

std::optional<double> ClickTracker::place_cost(
    const Frame& frame, const DetectedObject& blob,
    const std::optional<ExpectedCircle>& expected) const {
  const double miss = expected ? distance(blob.centre, expected->centre) : 1e9;
  const bool as_predicted = in_previous_ && miss < 0.4 * model_.radius();
  if (!as_predicted && distractors_.distance_to(blob, frame.time) < 0.5 * miss) return {};
  if (is_beside(blob, last_) && model_.was_there(blob, frame, last_seen_)) return {};
  if (expected && miss < expected->reach) {
    // The next in a row of look-alikes may never have been in view.
    const double step = expected->speed * to_seconds(frame.time - last_seen_.time);
    if (look_alikes_move_ && miss > 1.5 * model_.radius() + 0.5 * step) return {};
    return std::pow(miss / expected->reach, 2);
  }
  if (look_alikes_move_) return {};
  // What left over one border comes back over it; at the opposite one comes the belt's next part.
  if (left_for_) {
    const Pixel at = blob.centre;
    const bool same_side = (left_for_->u < 0 && at.u < frame.width / 3.0) ||
                           (left_for_->v < 0 && at.v < frame.height / 3.0) ||
                           (left_for_->u >= frame.width - 1 && at.u > frame.width * 2 / 3.0) ||
                           (left_for_->v >= frame.height - 1 && at.v > frame.height * 2 / 3.0);
    if (!same_side) return {};
  }
  return 1;
}

double ClickTracker::trust(const Circle& blob, Time time,
                           const std::optional<ExpectedCircle>& expected) const {
  if (!expected) return 0;
  const double miss = distance(blob.centre, expected->centre);
  if (in_previous_)
    return miss < expected->reach ? 1 - 0.5 * std::pow(miss / expected->reach, 2) : 0;
  const double unseen = to_seconds(time - last_seen_.time);
  const double spread = 2 * model_.radius() + expected->speed * std::min(0.5 * unseen, 0.04);
  constexpr double kWithinReach = 0.08;
  return std::max(0.7 * std::exp(-std::pow(miss / spread, 2) - unseen),
                  miss < expected->reach ? kWithinReach : 0);
}

bool ClickTracker::is_close_enough(const ObjectMatch& match, double vouched) const {
  if (vouched < kMinTrust && !match.rim && match.in_view < kMinFarInView) return false;
  const bool may_differ = in_previous_ && match.has_its_shape();
  return radii_.holds(match.object.radius) && (match.color_cost <= kMaxColorCost || may_differ) &&
         match.cost() <= std::lerp(kMaxFarCost, kMaxNearCost, vouched);
}

std::optional<ObjectMatch> ClickTracker::search(const Frame& frame, const cv::Rect& window,
                                                const std::optional<ExpectedCircle>& expected) {
  std::vector<DetectedObject> blobs = model_.propose(frame, window, previous_, in_previous_);
  std::vector<std::pair<double, const DetectedObject*>> ranked;
  for (const DetectedObject& blob : blobs) {
    if (const auto place = place_cost(frame, blob, expected)) {
      ranked.emplace_back(*place + std::abs(std::log(blob.radius / model_.radius())), &blob);
    }
  }
  std::ranges::sort(ranked);
  ranked.resize(std::min(ranked.size(), kMaxMatched));

  // Among look-alikes only the place tells. Otherwise a clearly better match must win, since an
  // object that is let go leaves its prediction, and the hand, behind.
  const double place_weight = first_look_alikes_->empty() && !look_alikes_move_ ? 2 : 8;
  constexpr double kCertain = 1.5;
  std::optional<ObjectMatch> best;
  double best_cost = 0;
  for (const auto& [rank, blob] : ranked) {
    if (best && best_cost < kCertain) break;
    const bool near = trust(*blob, frame.time, expected) > kMinTrust;
    auto match = model_.match(frame, *blob, near ? kLongExposure * expected->speed : 0);
    const auto place = match ? place_cost(frame, match->object, expected) : std::nullopt;
    if (!place || !is_close_enough(*match, trust(match->object, frame.time, expected))) continue;
    const double cost = match->cost() + place_weight * *place;
    if (best && cost >= best_cost) continue;
    best = std::move(match);
    best_cost = cost;
  }

  // While the object is unseen, a blob is known to be another only by its place. Without
  // look-alikes that is not held against it for long, lest one mistake lose the object for good.
  if (!best && !left_for_ && first_look_alikes_->empty()) blobs.clear();
  std::erase_if(blobs, [&](const DetectedObject& blob) {
    if (blob.evidence == Evidence::kWeak) return true;
    return best ? !is_beside(blob, best->object) : place_cost(frame, blob, expected).has_value();
  });
  distractors_.update(frame.time, blobs);
  return best;
}

void ClickTracker::survey(const Frame& frame, const Circle& object) {
  constexpr double kMaxLookAlikeCost = 2.5;
  last_survey_ = frame.time;
  std::vector<DetectedObject> blobs =
      model_.propose(frame, whole_of(frame), frame, Circle{object.centre, 0.7 * last_.length});
  std::erase_if(blobs, [&](const DetectedObject& blob) {
    return blob.evidence == Evidence::kWeak || !is_beside(blob, last_);
  });
  std::ranges::sort(blobs, {}, [&](const DetectedObject& blob) {
    return std::abs(std::log(blob.radius / model_.radius()));
  });
  distractors_.update(frame.time, blobs);
  if (look_alikes_move_) return;

  std::vector<Pixel> look_alikes;
  for (const DetectedObject& blob : std::span(blobs).first(std::min(blobs.size(), kMaxMatched))) {
    if (std::abs(std::log(blob.radius / model_.radius())) > 0.4) break;
    const auto match = model_.match(frame, blob, 0);
    if (match && match->cost() < kMaxLookAlikeCost && is_beside(match->object, last_))
      look_alikes.push_back(match->object.centre);
  }
  if (!first_look_alikes_) first_look_alikes_ = look_alikes;
  look_alikes_move_ = std::ranges::any_of(look_alikes, [&](Pixel now) {
    return std::ranges::none_of(*first_look_alikes_, [&](Pixel then) {
      return distance(now, then) < 2 + 0.3 * model_.radius();
    });
  });
}

}  // namespace parvis
