#include "tasks/pick/part_watch.hpp"

#include <algorithm>
#include <utility>

namespace parvis {
namespace {

constexpr Duration kDeclinedFor = from_seconds(0.05);

constexpr Notice kGripsUnverified{
    "grips_unverified",
    "nothing checks some grips, so those parts count as placed_unverified; a vacuum switch "
    "(gripper.sensor) would verify them, or a camera that sees where the parts are picked"};

}  // namespace

Notice notice_of(Miss miss, int part) noexcept {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 10> kWords{{
      {"too_late", "it left the reach before the robot could get to it"},
      {"out_of_reach", "it was outside the robot's reach"},
      {"too_fast", "the belt is too fast for the robot to go along and grip"},
      {"lost", "it was lost from sight on the way"},
      {"not_gripped", "the cup came up without it"},
      {"dropped", "the gripper's sensor lost it on the way to its bin"},
      {"no_bin", "it is of a class that no bin takes"},
      {"tray_full", "its tray is full"},
      {"not_ordered", "the script did not ask for it"},
      {"interrupted", "the script took over while the cup held it"},
  }};
  const auto& [name, text] = kWords[static_cast<std::size_t>(miss)];
  return {name, text, part};
}

std::optional<Miss> TrayFill::refusal(int kind) const noexcept {
  if (!options_.has_bin(kind)) return Miss::kWithoutBin;
  const PickBin& bin = options_.bins[kind];
  const bool full = !bin.tray.is_bin() && !bin.restarts && counts_[kind] >= bin.tray.places();
  return full ? std::optional(Miss::kTrayFull) : std::nullopt;
}

int PartWatch::bin_for(int slot) const noexcept {
  const bool named = ordered(slot) && order_->bin >= 0 && options.has_bin(order_->bin);
  return named ? order_->bin : part(slot).kind;
}

void PartWatch::report_lost_order(Outputs& outputs) const noexcept {
  if (!scripted() || !wants_any()) return;
  const int id = order_->object;
  if (std::ranges::count(records, id, &Record::id) > 0 ||
      std::ranges::count(outputs.notices, id, &Notice::object) > 0) {
    return;
  }
  outputs.notices.push_back(notice_of(Miss::kLost, id));
}

bool PartWatch::may_pick(int slot, Time now) noexcept {
  if (!wanted(slot)) return false;
  Record& record = records[slot];
  if (record.lifted || record.grips >= kMaxGrips || now < record.declined_until) return false;
  const auto refusal = trays.refusal(bin_for(slot));
  if (refusal || record.miss >= Miss::kWithoutBin) record.miss = refusal;
  return !refusal;
}

void PartWatch::decline(int slot, Miss why, Time now) noexcept {
  Record& record = records[slot];
  record.declined_until = now + kDeclinedFor;
  if (record.miss != Miss::kNotGripped) record.miss = why;
}

void PartWatch::lift(int slot, double error, bool held) noexcept {
  Record& record = records[slot];
  record = {.id = record.id,
            .miss = Miss::kNotGripped,
            .grips = record.grips + 1,
            .lifted = held,
            .error = error};
}

void PartWatch::left_behind(Record& record) noexcept {
  record.lifted = false;
  if (const auto kind = std::exchange(record.released_as, {})) trays.take_back(*kind);
}

void PartWatch::release(int slot, int id, int kind, std::optional<bool> held,
                        Outputs& outputs) noexcept {
  Record& record = records[slot];
  const bool known = part(slot).id == id;
  if (known && !record.lifted && held != true) return;
  if (held != false) trays.add(kind);
  if (!known) {  // the identities were dropped on the way
    outputs.notices.push_back(held == false ? notice_of(Miss::kDropped, id)
                                            : Notice{held ? "placed" : "placed_unverified",
                                                     "it was taken to its bin", id});
  } else if (!held) {
    record.released_as = kind;
  } else {
    *held ? end_placed(slot, true, outputs) : end_missed(slot, Miss::kDropped, outputs);
  }
}

void PartWatch::end_placed(int slot, bool verified, Outputs& outputs) noexcept {
  Notice notice = verified
                      ? Notice{"placed", "it was put into its bin"}
                      : Notice{"placed_unverified", "it was taken to its bin, if the grip held"};
  notice.object = records[slot].id;
  notice.value = records[slot].error;
  if (!outputs.notices.push_back(notice)) return;
  if (!verified && !warned_) warned_ = outputs.notices.push_back(kGripsUnverified);
  remove(slot);
  records[slot] = {};
}

void PartWatch::end_missed(int slot, Miss why, Outputs& outputs) noexcept {
  if (why == Miss::kTooLate && !wanted(slot)) why = Miss::kNotOrdered;
  if (!outputs.notices.push_back(notice_of(why, records[slot].id))) return;
  remove(slot);
  records[slot] = {};
}

}  // namespace parvis
