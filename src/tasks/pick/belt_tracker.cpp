#include "tasks/pick/belt_tracker.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr double kMaxSpeedChange = 0.5;  // between two frames, in m/s
constexpr double kMaxSpeed = 4;
constexpr double kShiftSlack = 0.5 * kMm;
// A vote for what was predicted counts as this many parts more, and a winner needs this lead.
constexpr double kExpectedBonus = 1.5;
constexpr double kMinLead = 1.25;
constexpr int kMaxMisfits = 4;
constexpr Duration kFlickerTime = std::chrono::milliseconds(50);
// The variance across the belt that a part gains in a metre: its old sightings are soon forgotten
// where the camera's map is a guess.
constexpr double kCalibratedVeer = 2e-6;
constexpr double kUpstreamVeer = 4e-4;
constexpr double kScaleTime = 0.5;
constexpr double kMinScaleSpeed = 20 * kMm;
constexpr double kNearEdge = 20 * kMm;

}  // namespace

BeltTracker::BeltTracker(double diameter, double edge, double end)
    : diameter_(diameter), edge_(edge), end_(end), filter_(edge) {}

bool BeltTracker::read_encoder(Time now, const std::optional<BeltReading>& reading) noexcept {
  if (reading) odometer_.add(*reading);
  if (odometer_.alive(now) == has_encoder_) return false;
  has_encoder_ = !has_encoder_;
  // The speed passes from the filter to the encoder, or back.
  const double speed = scale_ * odometer_.at(now).speed;
  filter_.change_speed(has_encoder_ ? -filter_.ahead(0).speed : speed,
                       0.1 * std::abs(speed) + 0.01);
  counted_ = odometer_.at(time_.value_or(now)).travel;
  return !has_encoder_;
}

BeltFilter::Advance BeltTracker::advance(Time time) const noexcept {
  BeltFilter::Advance result = filter_.ahead(to_seconds(time - time_.value_or(time)));
  if (!has_encoder_) return result;
  const BeltOdometer::Moment counted = odometer_.at(time);
  return {result.travel + scale_ * (counted.travel - counted_),
          result.speed + scale_ * counted.speed};
}

BeltTracker::Motion BeltTracker::motion(int slot, Time time) const noexcept {
  const auto [travel, speed] = advance(time);
  return {along(slot) + travel, speed};
}

// What the encoder misses at one speed, it will miss in proportion at another.
void BeltTracker::learn_scale(Time time) noexcept {
  const double counted = odometer_.at(time).speed;
  if (std::abs(counted) < kMinScaleSpeed) return;
  const double share = std::min(to_seconds(time - *time_) / kScaleTime, 1.0);
  const double scale = std::clamp(scale_ + share * filter_.mean_speed() / counted, 0.9, 1.1);
  filter_.change_speed((scale_ - scale) * counted, 0);
  scale_ = scale;
}

void BeltTracker::predict(Time time) noexcept {
  if (!time_) time_ = agreed_ = time;
  const double counted = has_encoder_ ? odometer_.at(time).travel : counted_;
  const double travel = std::abs(advance(time).travel);
  filter_.predict(to_seconds(time - *time_), scale_ * (counted - counted_), has_encoder_);
  if (has_encoder_) learn_scale(time);
  counted_ = counted;
  previous_time_ = *time_;
  time_ = time;
  for (int slot = 0; slot < kSlots; ++slot) {
    BeltPart& part = parts_[slot];
    part.across_variance += travel * (along(slot) < edge_ ? kUpstreamVeer : kCalibratedVeer);
    const bool flicker = !part.confirmed() && previous_time_ - part.last_seen > kFlickerTime;
    if (part.id != 0 && flicker) remove(slot);
  }
}

// One for each way in which a sighting could be a part of the last frames.
BeltTracker::Votes BeltTracker::collect_votes(
    std::span<const PartSighting> sightings) const noexcept {
  const double elapsed = to_seconds(*time_ - agreed_);
  const double expected_travel = std::max(advance(*time_).speed, 0.0) * elapsed;
  // While no part is known, the belt may have taken on any speed unseen.
  const bool blind = std::ranges::none_of(parts_, &BeltPart::confirmed);
  const double unforeseen = (blind ? kMaxSpeed : kMaxSpeedChange) * elapsed;
  Votes votes;
  for (const PartSighting& sighting : sightings) {
    const double seen = filter_.corrected(sighting.along);
    for (int slot = 0; slot < kSlots; ++slot) {
      const BeltPart& part = parts_[slot];
      const bool other_kind = part.vote.kind != sighting.kind && sighting.kind_weight == 1;
      if (part.id == 0 || other_kind || agreed_ - part.last_seen > kFlickerTime ||
          std::abs(part.across - sighting.across) > 0.3 * diameter_) {
        continue;
      }
      const double shift = seen - along(slot);
      if (std::abs(shift) > 2 * unforeseen + diameter_) continue;
      const double sigma = std::hypot(filter_.surprise_sigma(slot, sighting.along), sighting.sigma);
      const double max = std::max(unforeseen, 3 * sigma) + kShiftSlack;
      const bool backward = shift + expected_travel < -0.2 * diameter_;
      if (std::abs(shift) <= max && !backward) votes.push_back({shift, sigma});
    }
  }
  return votes;
}

std::optional<BeltTracker::Vote> BeltTracker::elect(Votes votes) const noexcept {
  if (votes.empty()) return Vote{};
  const double tolerance = 0.15 * diameter_;
  for (Vote& vote : votes) {
    for (const Vote& other : votes) {
      vote.supporters += std::abs(other.shift - vote.shift) < tolerance ? 1 : 0;
    }
    const double oddness = vote.shift / (3 * vote.sigma + 2 * kShiftSlack);
    vote.score = vote.supporters + kExpectedBonus * std::exp(-oddness * oddness / 2);
  }
  const Vote winner = *std::ranges::max_element(votes, {}, &Vote::score);
  // Only a rival that is about a part away would swap identities.
  const bool contested = std::ranges::any_of(votes, [&](const Vote& rival) {
    return std::abs(rival.shift - winner.shift) > 0.6 * diameter_ &&
           rival.score > winner.score - kMinLead;
  });
  return contested ? std::nullopt : std::optional(winner);
}

int BeltTracker::match(const PartSighting& sighting, double shift) const noexcept {
  const double seen = filter_.corrected(sighting.along) - shift;
  int best = -1;
  double min = diameter_ / 2;
  for (int slot = 0; slot < kSlots; ++slot) {
    const BeltPart& part = parts_[slot];
    if (part.id == 0 || part.last_seen == *time_) continue;
    const double distance =
        Eigen::Vector2d(seen - along(slot), sighting.across - part.across).norm();
    if (distance >= min) continue;
    min = distance;
    best = slot;
  }
  return best;
}

void BeltTracker::update(int slot, const PartSighting& sighting) noexcept {
  BeltPart& part = parts_[slot];
  const double variance = sighting.sigma * sighting.sigma;
  const double veer = sighting.across - part.across;
  if (part.misfits >= kMaxMisfits) {  // it has been pushed
    filter_.nudge(slot, filter_.corrected(sighting.along) - along(slot));
    part.across_variance += veer * veer;
  }
  const double expected = part.across_variance + variance;
  const double used = std::max(expected, veer * veer / 12);  // as the filter treats an outlier
  const bool fits = filter_.update(slot, sighting.along, sighting.sigma) && used == expected;
  part.misfits = fits ? 0 : part.misfits + 1;
  const double gain = part.across_variance / used;
  part.across += gain * veer;
  part.across_variance *= 1 - gain;
  part.vote.add(sighting.kind, sighting.kind_weight);
  part.angle.add(sighting.angle, sighting.angle_weight);
  part.located = part.located || sighting.along > edge_ - kNearEdge;
  part.sightings += part.sightings < 1'000'000 ? 1 : 0;
}

void BeltTracker::take_up(const PartSighting& sighting) noexcept {
  const double seen = filter_.corrected(sighting.along);
  int free = -1;
  for (int slot = kSlots - 1; slot >= 0; --slot) {
    const Eigen::Vector2d apart(seen - along(slot), sighting.across - parts_[slot].across);
    if (parts_[slot].id == 0) {
      free = slot;
    } else if (apart.norm() < diameter_ / 2) {
      return;
    }
  }
  if (free < 0 || seen > end_) return;
  filter_.add(free, sighting.along, sighting.sigma);
  parts_[free] = {++last_id_,
                  {sighting.kind, sighting.kind_weight},
                  sighting.across,
                  sighting.sigma * sighting.sigma,
                  1,
                  *time_};
}

bool BeltTracker::see(Time time, std::span<const PartSighting> sightings) noexcept {
  if (time_ && time <= *time_) return true;
  predict(time);
  const std::optional<Vote> vote = elect(collect_votes(sightings));
  if (!vote) {
    for (int slot = 0; slot < kSlots; ++slot) remove(slot);
    filter_.change_speed(0, kMaxSpeedChange);
  }

  // One part that jumps once is more likely mismeasured than a sign of the belt's speed.
  const double shift = vote ? vote->shift : 0;
  const bool surprising = vote && std::abs(shift) > 4 * vote->sigma + kShiftSlack;
  const bool believed = !surprising || vote->supporters > 1 || agreed_ < previous_time_;
  if (surprising && believed) filter_.jolt(shift, to_seconds(time - agreed_));
  if (believed) agreed_ = time;

  // All are matched before any moves the prediction.
  std::array<int, kMaxFrameParts> slots{};
  sightings = sightings.first(std::min(sightings.size(), kMaxFrameParts));
  for (std::size_t i = 0; i < sightings.size(); ++i) {
    slots[i] = match(sightings[i], shift);
    if (slots[i] >= 0) parts_[slots[i]].last_seen = time;
  }
  for (std::size_t i = 0; believed && i < sightings.size(); ++i) {
    if (slots[i] >= 0) update(slots[i], sightings[i]);
  }
  for (std::size_t i = 0; believed && i < sightings.size(); ++i) {
    if (slots[i] < 0) take_up(sightings[i]);
  }
  return vote.has_value();
}

void BeltTracker::remove(int slot) noexcept {
  parts_[slot] = {};
  filter_.remove(slot);
}

}  // namespace parvis
