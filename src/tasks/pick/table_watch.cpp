#include "tasks/pick/table_watch.hpp"

#include <algorithm>
#include <utility>

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr int kFramesOfALook = 10;
constexpr int kLooksToGiveUp = 10;
constexpr double kSamePlace = 0.2;  // of a part's diameter

}  // namespace

void TableWatch::see(FrameSightings frame) noexcept {
  for (const Sighting& sighting : frame) {
    const auto seen = locator.locate(sighting);
    if (!seen || std::abs(seen->along) > options.table->length / 2) continue;
    const Vector2d point = options.belt.to_base({seen->along, seen->across});
    Lying* same = std::ranges::find_if(look_, [&](const Lying& part) {
      return (part.point - point).norm() < kSamePlace * options.bin(seen->kind).diameter;
    });
    if (same == look_.end() && !look_.push_back({})) continue;
    same->point += (point - same->point) / ++same->frames;
    same->vote.add(seen->kind, seen->kind_weight);
    same->angle.add(seen->angle, seen->angle_weight);
  }
}

// Takes the part's counterpart out of the look, or ends its story.
void TableWatch::review(int slot, Outputs& outputs) noexcept {
  Lying& part = parts_[slot];
  Record& record = records[slot];
  const double diameter = options.bin(part.vote.kind).diameter;
  const auto distance = [&](const Lying& seen) {
    return seen.frames > 0 ? (seen.point - part.point).norm() : HUGE_VAL;
  };
  Lying* nearest = std::ranges::min_element(look_, {}, distance);
  const double apart = nearest != look_.end() ? distance(*nearest) : HUGE_VAL;
  if (apart < kSamePlace * diameter) {
    if (record.lifted) left_behind(record);
    nearest->given_up = part.given_up;
    part = std::exchange(*nearest, {});
  } else if (record.released_as) {
    // Something this near may be the part itself, shifted, or run together with a neighbour.
    end_placed(slot, apart > diameter / 2, outputs);
  } else {
    remove(slot);
    record = {};
  }
}

void TableWatch::conclude_look(Outputs& outputs) noexcept {
  for (int slot = 0; slot < kSlots; ++slot) {
    if (records[slot].id != 0) review(slot, outputs);
  }
  for (const Lying& seen : look_) {
    const auto slot = std::ranges::find(records, 0, &Record::id) - records.begin();
    if (2 * seen.frames <= kFramesOfALook || slot == kSlots) continue;
    parts_[slot] = seen;
    records[slot] = {++last_id_};
  }
}

void TableWatch::give_up(Outputs& outputs) noexcept {
  for (int slot = 0; slot < kSlots; ++slot) {
    const Record& record = records[slot];
    if (record.id == 0 || !wanted(slot) || (parts_[slot].given_up && !ordered(slot))) continue;
    parts_[slot].given_up =
        outputs.notices.push_back(notice_of(record.miss.value_or(Miss::kOutOfReach), record.id));
  }
}

void TableWatch::update(const TickContext& context, const Cup& cup, Outputs& outputs) noexcept {
  if (idle_looks_ == kLooksToGiveUp) {
    give_up(outputs);
    idle_looks_ = 0;
  }
  if (cup.clear_since == Time::max()) {
    fresh_ = false;
    look_frames_ = 0;
  }
  for (const FrameSightings frame : context.frames) {
    if (frame.front().time < cup.clear_since) continue;
    if (look_frames_ == 0) look_.clear();
    see(frame);
    if (++look_frames_ < kFramesOfALook) continue;
    conclude_look(outputs);
    look_frames_ = 0;
    fresh_ = true;
  }
}

std::optional<PartWatch::Choice> TableWatch::choose(const PickReach& reach, const Vector2d& cup,
                                                    Time now, double /*delay*/) noexcept {
  if (!std::exchange(fresh_, false)) return {};
  std::optional<Choice> best;
  std::pair least(kMaxGrips, HUGE_VAL);
  for (int slot = 0; slot < kSlots; ++slot) {
    if (records[slot].id == 0 || 2 * parts_[slot].frames <= kFramesOfALook || !may_pick(slot, now))
      continue;
    if (!reach.planner().reaches(motion(slot, now).point.position - options.cup -
                                 Vector3d(0, 0, options.press))) {
      records[slot].miss = Miss::kOutOfReach;
      continue;
    }
    const std::pair cost(records[slot].grips, (parts_[slot].point - cup).norm());
    if (cost >= least) continue;
    least = cost;
    best = Choice{slot};
  }
  idle_looks_ = best ? 0 : idle_looks_ + 1;
  return best;
}

PartWatch::Part TableWatch::part(int slot) const noexcept {
  const Lying& part = parts_[slot];
  return {records[slot].id, part.vote.kind, part.angle.mean(options.bin(part.vote.kind).symmetry)};
}

TargetMotion TableWatch::motion(int slot, Time time) const noexcept {
  return {time,
          {options.top(parts_[slot].vote.kind, parts_[slot].point), Vector3d::Zero(),
           Vector3d::Zero()}};
}

void TableWatch::show(Time now, int first_slot, const Vector3d& tool,
                      Outputs& outputs) const noexcept {
  const auto add = [&](int slot) {
    const auto [id, kind, angle] = part(slot);
    if (id == 0 || records[slot].released_as) return;
    TrackedObject object{id, kind, motion(slot, now).point.position};
    if (records[slot].lifted) object.position = tool + options.cup;
    const Vector2d pixel = locator.view().project(object.position);
    object.pixel = Pixel{pixel.x(), pixel.y()};
    object.angle = angle;
    outputs.objects.push_back(object);
    // A script may have moved the parts since the last look.
    if (fresh_ || !scripted()) outputs.target = TargetState::kSeen;
  };
  if (first_slot >= 0) add(first_slot);
  for (int slot = 0; slot < kSlots; ++slot) {
    if (slot != first_slot) add(slot);
  }
}

}  // namespace parvis
