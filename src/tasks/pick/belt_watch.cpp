#include "tasks/pick/belt_watch.hpp"

#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kPlatformShadow = 0.15;  // a part this near the tool may be hidden by the robot
constexpr double kMaxMissing = 0.3;
constexpr int kOffsetMemory = 30;  // frames
constexpr int kFramesToVerify = 6;
constexpr int kFramesToRefute = 4;
// So far beyond the furthest sighting yet, something may be in the camera's way.
constexpr double kTrustedView = 0.1;
constexpr double kMaxVerifyingTime = 1.5;

}  // namespace

BeltWatch::BeltWatch(View view, const PickOptions& given, TrayFill& fill, double end)
    : PartWatch(std::move(view), given, fill),
      end_(end),
      tracker_(options.usual.diameter, options.calibrated_from, end - options.usual.diameter) {}

Vector3d BeltWatch::top_at(int slot, double along) const noexcept {
  const BeltPart& part = tracker_.part(slot);
  return options.top(part.vote.kind, options.belt.to_base({along, part.across}) - offset_);
}

// While the cup moves with the belt, an unknown delay of the camera displaces the mark just as it
// does the parts, and so does a camera that has been knocked. Before the first grip, and while
// the robot is held for a mismatch, a standing tool has to do.
void BeltWatch::see_mark(const Sighting& mark, const JointObserver& joints,
                         const Cup& cup) noexcept {
  const auto pose = joints.pose_at(frame_time_);
  const auto earlier = joints.pose_at(frame_time_ - from_seconds(0.1));
  if (!pose || !earlier || locator.view().flat()) return;
  const bool gripping = frame_time_ >= cup.landed && frame_time_ <= cup.lifted;
  const bool standing = (*pose - *earlier).head<3>().norm() < 1 * kMm;
  if (!gripping && !(standing && (!offset_from_grips_ || mismatched()))) return;
  const Vector3d expected = pose->head<3>() + options.mark;
  const auto seen = locator.point_at(mark.points[0], expected.z());
  if (!seen || mark.sigma_px > 0.05 * mark.radius_px) return;
  if (gripping && !offset_from_grips_) offset_samples_ = 0;
  offset_from_grips_ = offset_from_grips_ || gripping;
  offset_samples_ = std::min(offset_samples_ + 1, kOffsetMemory);
  offset_ += ((*seen - expected).head<2>() - offset_) / offset_samples_;
}

void BeltWatch::see_parts(FrameSightings frame, const Vector3d& tool, const Cup& cup,
                          Outputs& outputs) noexcept {
  const bool carrying = cup.holding && frame_time_ > cup.lifted;
  const Vector2d cup_pixel = locator.view().project(tool + options.cup);
  FixedVector<PartSighting, BeltTracker::kMaxFrameParts> parts;
  for (const Sighting& s : frame) {
    const Vector2d pixel(s.points[0].u, s.points[0].v);
    if (carrying && (pixel - cup_pixel).norm() < 2 * s.radius_px) continue;
    if (const auto part = locator.locate(s)) {
      parts.push_back(*part);
      seen_until_ = std::max(seen_until_, part->along);
    }
  }
  if (tracker_.see(frame_time_, {parts.begin(), parts.end()})) return;
  if (!doubted_ || to_seconds(frame_time_ - *doubted_) > 1) {
    outputs.notices.push_back({"identity_doubt",
                               "like parts could not be told apart as the belt's speed changed; "
                               "all are taken as new ones"});
  }
  doubted_ = frame_time_;
}

void BeltWatch::check_grip(int slot, const Vector3d& tool, const Cup& cup,
                           Outputs& outputs) noexcept {
  const BeltPart& part = tracker_.part(slot);
  Record& record = records[slot];
  if (!record.released_as && frame_time_ <= cup.lifted) return;  // the frame is from before
  const double along = tracker_.along(slot);
  const Vector2d place = options.belt.to_base({tracker_.as_seen(slot), part.across});
  const auto in_view = [&](const Vector3d& platform) {
    return along < seen_until_ + kTrustedView && locator.would_see(part.vote.kind, place, platform);
  };
  if (part.last_seen == frame_time_) {
    record.absences = 0;
    if (++record.sightings_since_lift >= kFramesToRefute) return left_behind(record);
  } else if (in_view(tool)) {
    ++record.absences;
  }
  if (!record.released_as) return;
  const Vector3d far_off = tool + Vector3d(1e3, 0, 0);
  if (record.absences >= kFramesToVerify) {
    end_placed(slot, true, outputs);
  } else if (!in_view(far_off) || record.missing > kMaxVerifyingTime) {
    end_placed(slot, false, outputs);
  }
}

void BeltWatch::review(int slot, double elapsed, const Vector3d& tool, Outputs& outputs) noexcept {
  const BeltPart& part = tracker_.part(slot);
  Record& record = records[slot];
  const double diameter = options.bin(part.vote.kind).diameter;
  const double along = tracker_.along(slot);
  // An outline that runs into the belt's rail is not sighted, although the part is there.
  const bool by_rail =
      part.angle.mean(2) && std::abs(part.across) + 0.75 * diameter > options.belt.width / 2;
  const bool exposed = !by_rail && along < seen_until_ - diameter &&
                       (top_at(slot, along) - tool).head<2>().norm() > kPlatformShadow;
  record.missing = part.last_seen == frame_time_ ? 0 : record.missing + (exposed ? elapsed : 0);
  const bool lost = record.missing > kMaxMissing || tracker_.sigma(slot) > 3 * diameter;
  if (!lost && along <= end_) return;
  const Miss otherwise =
      trays.refusal(bin_for(slot)).value_or(part.located ? Miss::kTooLate : Miss::kLost);
  end_missed(slot, record.missing > kMaxMissing ? Miss::kLost : record.miss.value_or(otherwise),
             outputs);
}

void BeltWatch::update(const TickContext& context, const Cup& cup, Outputs& outputs) noexcept {
  if (tracker_.read_encoder(context.inputs.time, context.inputs.belt)) {
    outputs.notices.push_back(
        {"belt_encoder_silent",
         "the belt's encoder is silent, so the camera alone gives its speed"});
  }
  const JointObserver& joints = context.robots.front();
  for (const FrameSightings frame : context.frames) {
    const Time time = clock_.add(frame.front().time).time;
    const auto pose = joints.pose_at(time);
    if (!pose || time <= frame_time_) continue;
    const double elapsed = std::min(to_seconds(time - frame_time_), kMaxMissing / 3);
    frame_time_ = time;
    for (const Sighting& sighting : frame) {
      if (sighting.role == Role::kTool) see_mark(sighting, joints, cup);
    }
    see_parts(frame, pose->head<3>(), cup, outputs);
    for (int slot = 0; slot < kSlots; ++slot) {
      Record& record = records[slot];
      if (const int id = tracker_.part(slot).id; record.id != id) {
        if (record.released_as) {
          outputs.notices.push_back({"placed_unverified", "it was taken to its bin", record.id});
        }
        record = {id};
      }
      if (record.lifted) {
        record.missing += elapsed;
        check_grip(slot, pose->head<3>(), cup, outputs);
      } else if (tracker_.part(slot).confirmed()) {
        review(slot, elapsed, pose->head<3>(), outputs);
      }
    }
  }
}

bool BeltWatch::is_certain(int slot) const noexcept {
  return tracker_.part(slot).located && tracker_.sigma(slot) < 0.3 * options.usual.diameter;
}

// Why the part is not to be had is noted in its record.
std::optional<PickJob> BeltWatch::job_of(int slot, const PickReach& reach, const PickTiming& timing,
                                         const Vector2d& cup, double travel) noexcept {
  const BeltPart& part = tracker_.part(slot);
  std::optional<Miss>& miss = records[slot].miss;
  const auto [entry, exit] = reach.span_at(part.across);
  PickJob job{{tracker_.along(slot) + travel, part.across},
              options.belt.to_belt(trays.next(bin_for(slot)).head<2>()),
              entry,
              exit};
  if (entry >= exit) {
    miss = Miss::kOutOfReach;
  } else if (timing.speed * timing.on_belt > exit - entry) {
    miss = Miss::kTooFast;
  } else if (timing.meeting(job, cup, 0)) {
    if (is_certain(slot) || job.place.x() < entry) return job;
    miss = Miss::kLost;
  }
  return {};
}

std::optional<PartWatch::Choice> BeltWatch::choose(const PickReach& reach, const Vector2d& cup,
                                                   Time now, double delay) noexcept {
  const auto belt = tracker_.advance(now + from_seconds(delay));
  const Vector2d from = options.belt.to_belt(cup);
  PickTiming timing = reach.timing();
  timing.speed = std::max(belt.speed, 0.0);

  // Insertion sort of the few that are furthest downstream.
  std::array<PickJob, kMaxPickJobs + 1> jobs;
  std::array<int, kMaxPickJobs + 1> slots{};
  std::size_t count = 0;
  for (int slot = 0; slot < kSlots; ++slot) {
    if (!tracker_.part(slot).confirmed() || !may_pick(slot, now)) continue;
    const auto job = job_of(slot, reach, timing, from, belt.travel);
    if (!job) continue;
    std::size_t i = count;
    for (; i > 0 && jobs[i - 1].place.x() < job->place.x(); --i) {
      jobs[i] = jobs[i - 1];
      slots[i] = slots[i - 1];
    }
    jobs[i] = *job;
    slots[i] = slot;
    count = std::min(count + 1, kMaxPickJobs);
  }
  const auto first = first_to_pick({jobs.data(), count}, from, timing);
  if (!first || !is_certain(slots[*first])) return {};

  // Waiting over a part would only hide it from the camera.
  const PickJob& job = jobs[*first];
  const double upstream = std::max(job.entry - job.place.x(), 0.0);
  const double travel_time = timing.travel(job.place + Vector2d(upstream, 0) - from);
  if (timing.speed * travel_time < upstream) return {};
  return Choice{slots[*first], delay + travel_time + reach.plunge_time(),
                upstream > 0 ? delay + upstream / timing.speed : 0};
}

PartWatch::Part BeltWatch::part(int slot) const noexcept {
  const BeltPart& part = tracker_.part(slot);
  return {part.id, part.vote.kind, part.angle.mean(options.bin(part.vote.kind).symmetry)};
}

TargetMotion BeltWatch::motion(int slot, Time time) const noexcept {
  const auto [along, speed] = tracker_.motion(slot, time);
  return {
      time,
      {top_at(slot, along), top_at(slot, along + speed) - top_at(slot, along), Vector3d::Zero()}};
}

void BeltWatch::show(Time now, int first_slot, const Vector3d& tool,
                     Outputs& outputs) const noexcept {
  const auto [travel, speed] = tracker_.advance(now);
  const Vector2d velocity = speed * options.belt.direction;
  const auto add = [&](int slot) {
    if (!tracker_.part(slot).confirmed() || records[slot].released_as) return;
    const auto [id, kind, angle] = part(slot);
    TrackedObject object{id, kind, top_at(slot, tracker_.along(slot) + travel),
                         Vector3d(velocity.x(), velocity.y(), 0), tracker_.sigma(slot)};
    object.angle = angle;
    object.pixel = locator.pixel_of(kind, top_at(slot, tracker_.as_seen(slot)).head<2>() + offset_);
    if (records[slot].lifted) {
      object.position = tool + options.cup;
      object.velocity.setZero();
      const Vector2d pixel =
          locator.view().project(object.position + Vector3d(offset_.x(), offset_.y(), 0));
      object.pixel = Pixel{pixel.x(), pixel.y()};
    }
    outputs.objects.push_back(object);
    outputs.target = TargetState::kSeen;
  };
  if (first_slot >= 0) add(first_slot);
  for (int slot = 0; slot < kSlots; ++slot) {
    if (slot != first_slot) add(slot);
  }
}

}  // namespace parvis
