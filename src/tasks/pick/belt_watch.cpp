#include "tasks/pick/belt_watch.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kMinSigma = 0.05 * kMm;
constexpr double kPlatformShadow = 0.15;  // a part this near the tool may be hidden by the robot
constexpr double kMaxMissing = 0.3;
constexpr int kOffsetMemory = 30;  // frames

}  // namespace

Notice notice_of(Miss miss, int part) noexcept {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kWords{{
      {"too_late", "it left the reach before the robot could get to it"},
      {"out_of_reach", "it passed outside the robot's reach"},
      {"too_fast", "the belt is too fast for the robot to go along and grip"},
      {"lost", "it was lost from sight on the way"},
      {"not_gripped", "the cup came up without it"},
  }};
  const auto& [name, text] = kWords[static_cast<std::size_t>(miss)];
  return {name, text, part};
}

BeltWatch::BeltWatch(View view, const PickOptions& options, double end)
    : view_(std::move(view)),
      options_(options),
      end_(end),
      tracker_(options.part_diameter, options.calibrated_from, end - options.part_diameter) {}

std::optional<Vector3d> BeltWatch::locate(Pixel pixel, double z) const noexcept {
  const std::array rays{Ray<View>{&view_, {pixel.u, pixel.v}}};
  return triangulate(rays, top_at(0, 0), z);
}

Vector3d BeltWatch::top_at(double along, double across) const noexcept {
  const Vector2d point = options_.belt.to_base({along, across}) - offset_;
  return {point.x(), point.y(), options_.part_top};
}

// While the cup moves with the belt, an unknown delay of the camera displaces the mark just as it
// does the parts, and so does a camera that has been knocked. Before the first grip, and while
// the robot is held for a mismatch, a standing tool has to do.
void BeltWatch::see_mark(const Sighting& mark, const JointObserver& joints,
                         const Cup& cup) noexcept {
  const auto pose = joints.pose_at(mark.time);
  const auto earlier = joints.pose_at(mark.time - from_seconds(0.1));
  if (!pose || !earlier || view_.flat()) return;
  const bool gripping = mark.time >= cup.landed && mark.time <= cup.lifted;
  const bool standing = (*pose - *earlier).norm() < 1 * kMm;
  if (!gripping && !(standing && (!offset_from_grips_ || mismatched()))) return;
  const Vector3d expected = Vector3d(*pose) + options_.mark;
  const auto seen = locate(mark.points[0], expected.z());
  if (!seen || mark.sigma_px > 0.05 * mark.radius_px) return;
  if (gripping && !offset_from_grips_) offset_samples_ = 0;
  offset_from_grips_ = offset_from_grips_ || gripping;
  offset_samples_ = std::min(offset_samples_ + 1, kOffsetMemory);
  offset_ += ((*seen - expected).head<2>() - offset_) / offset_samples_;
}

void BeltWatch::see_parts(FrameSightings frame, const Vector3d& tool, const Cup& cup,
                          Outputs& outputs) noexcept {
  const Time time = frame.front().time;
  const bool carrying = cup.holding && time > cup.lifted;
  const Vector2d cup_pixel = view_.project(tool + options_.cup);
  FixedVector<PartSighting, BeltTracker::kMaxFrameParts> parts;
  for (const Sighting& s : frame) {
    if (s.role != Role::kTarget || s.id < 0 || s.id >= std::ssize(options_.bins)) continue;
    const Vector2d pixel(s.points[0].u, s.points[0].v);
    if (carrying && (pixel - cup_pixel).norm() < 2 * s.radius_px) continue;
    // Seen at a slant, a part shows its side too, so its outline is centred halfway down.
    const auto middle = locate(s.points[0], options_.part_top - options_.part_side / 2);
    if (!middle) continue;
    const double scale = view_.linear().scale(*middle);
    const double size = 2 * s.radius_px / scale / options_.part_diameter;
    const Vector2d place = options_.belt.to_belt(middle->head<2>());
    if (size < 0.5 || size > 1.6 || std::abs(place.y()) > options_.belt.width / 2) continue;
    parts.push_back({s.id, place.x(), place.y(), std::hypot(s.sigma_px / scale, kMinSigma)});
    seen_until_ = std::max(seen_until_, place.x());
  }
  if (tracker_.see(time, {parts.begin(), parts.end()})) return;
  if (!doubted_ || to_seconds(time - *doubted_) > 1) {
    outputs.notices.push_back({"identity_doubt",
                               "like parts could not be told apart as the belt's speed changed; "
                               "all are taken as new ones"});
  }
  doubted_ = time;
}

void BeltWatch::review(int slot, double elapsed, const Vector3d& tool, Outputs& outputs) noexcept {
  const BeltPart& part = tracker_.part(slot);
  Record& record = records_[slot];
  if (record.id != part.id) record = {part.id};
  if (!part.confirmed()) return;
  if (record.sightings_when_lifted) {
    if (part.sightings < *record.sightings_when_lifted + 4) return;
    record.sightings_when_lifted.reset();
    left_behind_ = true;
    record.miss = Miss::kNotGripped;
  }

  const double along = tracker_.along(slot);
  const bool exposed = along < seen_until_ - options_.part_diameter &&
                       (top_at(along, part.across) - tool).head<2>().norm() > kPlatformShadow;
  record.missing = part.last_seen == frame_time_ ? 0 : record.missing + (exposed ? elapsed : 0);
  const bool lost =
      record.missing > kMaxMissing || tracker_.sigma(slot) > 3 * options_.part_diameter;
  if ((!lost && along <= end_) || outputs.notices.full()) return;
  const Miss otherwise = part.located ? Miss::kTooLate : Miss::kLost;
  outputs.notices.push_back(notice_of(
      record.missing > kMaxMissing ? Miss::kLost : record.miss.value_or(otherwise), part.id));
  remove(slot);
}

void BeltWatch::update(const TickContext& context, const Cup& cup, Outputs& outputs) noexcept {
  if (tracker_.read_encoder(context.inputs.time, context.inputs.belt)) {
    outputs.notices.push_back(
        {"belt_encoder_silent",
         "the belt's encoder is silent, so the camera alone gives its speed"});
  }
  const JointObserver& joints = context.robots.front();
  for (const FrameSightings frame : context.frames) {
    const Time time = frame.front().time;
    const auto pose = joints.pose_at(time);
    if (!pose || time <= frame_time_) continue;
    const double elapsed = std::min(to_seconds(time - frame_time_), kMaxMissing / 3);
    frame_time_ = time;
    for (const Sighting& sighting : frame) {
      if (sighting.role == Role::kTool) see_mark(sighting, joints, cup);
    }
    see_parts(frame, *pose, cup, outputs);
    for (int slot = 0; slot < BeltTracker::kSlots; ++slot) review(slot, elapsed, *pose, outputs);
  }
}

void BeltWatch::lift(int slot) noexcept {
  records_[slot].sightings_when_lifted = tracker_.part(slot).sightings;
  ++records_[slot].grips;
  left_behind_ = false;
}

bool BeltWatch::is_certain(int slot) const noexcept {
  return tracker_.part(slot).located && tracker_.sigma(slot) < 0.3 * options_.part_diameter;
}

TargetMotion BeltWatch::motion(int slot, Time time) const noexcept {
  const auto [along, speed] = tracker_.motion(slot, time);
  const Vector2d velocity = speed * options_.belt.direction;
  return {time,
          {top_at(along, tracker_.part(slot).across), Vector3d(velocity.x(), velocity.y(), 0),
           Vector3d::Zero()}};
}

void BeltWatch::show(Time now, int first_slot, const Vector3d& tool,
                     Outputs& outputs) const noexcept {
  const auto [travel, speed] = tracker_.advance(now);
  const Vector2d velocity = speed * options_.belt.direction;
  const auto add = [&](int slot) {
    const BeltPart& part = tracker_.part(slot);
    if (!part.confirmed()) return;
    TrackedObject object{part.id, part.kind, top_at(tracker_.along(slot) + travel, part.across),
                         Vector3d(velocity.x(), velocity.y(), 0), tracker_.sigma(slot)};
    Vector3d in_picture = top_at(tracker_.as_seen(slot), part.across);
    if (records_[slot].sightings_when_lifted) {
      in_picture = object.position = tool + options_.cup;
      object.velocity.setZero();
    }
    const Vector2d pixel = view_.project(in_picture + Vector3d(offset_.x(), offset_.y(), 0));
    object.pixel = Pixel{pixel.x(), pixel.y()};
    outputs.objects.push_back(object);
    outputs.target = TargetState::kSeen;
  };
  if (first_slot >= 0) add(first_slot);
  for (int slot = 0; slot < BeltTracker::kSlots; ++slot) {
    if (slot != first_slot) add(slot);
  }
}

}  // namespace parvis
