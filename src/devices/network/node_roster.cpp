#include "devices/network/node_roster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

namespace parvis {
namespace {

using namespace std::chrono_literals;

constexpr Duration kNodeSilence = 400ms;
constexpr std::size_t kMaxRemembered = 32;  // refusals, and warnings

// The tick would not use a frame outside these ages either.
constexpr double kEarliestReport = -0.05;
constexpr double kOldestReport = 1;
constexpr int kMaxPictureSide = 8192;
constexpr double kMaxPixel = 1e6;
constexpr std::uint32_t kRepeatWindow = 16;
constexpr std::uint32_t kMaxGap = 1 << 20;

bool is_plausible(const Sighting& sighting) {
  const auto near = [](double value) { return std::abs(value) <= kMaxPixel; };
  return sighting.role <= Role::kLandmark && sighting.point_count >= 0 &&
         sighting.point_count <= std::ssize(sighting.points) && near(sighting.radius_px) &&
         near(sighting.sigma_px) && near(sighting.score) && near(sighting.length_px) &&
         near(sighting.width_px) && near(sighting.angle) &&
         std::ranges::all_of(sighting.points, [&](Pixel p) { return near(p.u) && near(p.v); }) &&
         (sighting.role == Role::kNothing || (sighting.point_count > 0 && sighting.sigma_px > 0));
}

bool is_plausible(const NodeReport& report) {
  return std::min(report.width, report.height) > 0 &&
         std::max(report.width, report.height) <= kMaxPictureSide && report.work >= 0s &&
         report.work <= 1h && !report.sightings.empty() &&
         std::ranges::all_of(report.sightings, [](const Sighting& s) { return is_plausible(s); });
}

std::string only_in(const std::vector<std::string>& these, const std::vector<std::string>& others) {
  constexpr std::size_t kMaxNamed = 3;
  std::vector<std::string> named;
  for (const std::string& setting : these) {
    if (named.size() == kMaxNamed) break;
    if (std::ranges::count(others, setting) == 0) named.push_back(setting.substr(0, 80));
  }
  return named.empty() ? "no such key" : fmt::format("{}", fmt::join(named, ", "));
}

std::optional<std::string> objection_to(const NodeAnswer& answer, const WantedCamera& wanted) {
  if (answer.format != kNodeFormat) {
    return fmt::format(
        "the node speaks format {} and the controller format {}; install one version of Parvis on "
        "both",
        answer.format, kNodeFormat);
  }
  if (answer.settings == wanted.settings) return std::nullopt;
  return fmt::format(
      "the node has {} where the controller has {}; give both the same cell file and --set",
      only_in(answer.settings, wanted.settings), only_in(wanted.settings, answer.settings));
}

}  // namespace

std::uint64_t random_identity() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>(1)(source);
}

NodeRoster::NodeRoster(std::uint64_t controller, NodeJob job, std::vector<WantedCamera> cameras)
    : controller_(controller), job_(std::move(job)) {
  for (WantedCamera& camera : cameras) slots_.push_back({std::move(camera)});
}

NodeCall NodeRoster::call(Time now) {
  std::erase_if(refused_, [now](const auto& entry) { return now - entry.second.heard > 5s; });
  NodeCall call{.controller = controller_, .sent = now, .job = job_};
  for (const CameraSlot& slot : slots_) call.cameras.push_back(slot.wanted.name);
  for (const auto& [node, refused] : refused_) call.refusals.push_back({node, refused.reason});
  return call;
}

void NodeRoster::warn(std::string text) {
  if (warnings_.size() < kMaxRemembered) warnings_.push_back(std::move(text));
}

std::vector<std::string> NodeRoster::take_warnings() { return std::exchange(warnings_, {}); }

void NodeRoster::refuse(CameraSlot& slot, std::uint64_t node, const std::string& reason, Time now) {
  if (slot.node == node) slot.node.reset();
  if (refused_.size() == kMaxRemembered) return;
  const std::string& text = (refused_[node] = {printable(reason), now}).reason;
  ++slot.counts.refusals;
  warn(fmt::format("camera {}: a node was refused: {}", slot.wanted.name, text));
  if (slot.node && now - slot.heard < kNodeSilence) return;
  slot.refused = true;
  slot.trouble = "its node was refused: " + text;
}

// A node that was restarted takes the slot once its old self has fallen silent.
bool NodeRoster::assign_node(CameraSlot& slot, std::uint64_t node, Time now) {
  const bool silent = !slot.node || now - slot.heard >= kNodeSilence;
  if (!silent && slot.node != node) {
    if (std::exchange(slot.rival, node) != node) slot.rival_since = now;
    if (slot.heard - slot.rival_since > kNodeSilence) {
      refuse(slot, node, "another node serves this camera already", now);
    }
    return false;
  }
  if (silent && slot.node) ++slot.counts.returns;
  if (std::exchange(slot.node, node) != node) {
    slot.clock = {};
    slot.last_number.reset();
  }
  slot.heard = now;
  slot.refused = false;
  return true;
}

void NodeRoster::hear(const NodeAnswer& answer, Time now) {
  const auto slot = std::ranges::find_if(
      slots_, [&](const CameraSlot& candidate) { return candidate.wanted.name == answer.camera; });
  if (answer.controller != controller_ || slot == slots_.end()) return;
  if (const auto known = refused_.find(answer.node); known != refused_.end()) {
    known->second.heard = now;
  } else if (answer.busy) {
    if (!slot->node && !slot->refused) slot->trouble = "its node serves another controller";
  } else if (const auto objection = objection_to(answer, slot->wanted)) {
    refuse(*slot, answer.node, *objection, now);
  } else if (assign_node(*slot, answer.node, now)) {
    slot->trouble = printable(answer.trouble);
    slot->ended = answer.ended;
    slot->clock.add({to_seconds(answer.called), to_seconds(answer.received),
                     to_seconds(answer.sent), to_seconds(now)});
  }
}

bool NodeRoster::has_wanted_size(CameraSlot& slot, const NodeReport& report, Time now) {
  WantedCamera& wanted = slot.wanted;
  if (wanted.width == 0) {
    wanted.width = report.width;
    wanted.height = report.height;
  }
  if (report.width == wanted.width && report.height == wanted.height) return true;
  refuse(slot, report.node,
         fmt::format("its camera delivers {} × {} pixels, but the views are for {} × {}; set that "
                     "size, or run 'parvis calibrate views' again",
                     report.width, report.height, wanted.width, wanted.height),
         now);
  return false;
}

void NodeRoster::drop(const CameraSlot& slot, const NodeReport& report, std::int64_t& count,
                      std::string_view why) {
  if (count == 0) {
    warn(fmt::format("camera {}: a frame {} was dropped; any more are only counted",
                     slot.wanted.name, why));
  }
  count += std::max<std::int64_t>(std::ssize(report.sightings), 1);
}

std::optional<NodeRoster::Admitted> NodeRoster::admit(const NodeReport& report, Time now) {
  const auto slot = std::ranges::find_if(
      slots_, [&](const CameraSlot& candidate) { return candidate.node == report.node; });
  if (report.controller != controller_ || slot == slots_.end() || !slot->clock.ready()) return {};
  NodeCounts& counts = slot->counts;
  if (slot->last_number) {
    // The numbers wrap round.
    if (*slot->last_number - report.number < kRepeatWindow) return {};
    const std::uint32_t gap = report.number - *slot->last_number;
    if (gap < kMaxGap) counts.lost += gap - 1;
  }
  slot->last_number = report.number;

  const double time = slot->clock.to_ours(to_seconds(report.time));
  const double age = to_seconds(now) - time;
  if (!is_plausible(report)) {
    drop(*slot, report, counts.invalid, "with a number that is not finite or makes no sense");
  } else if (age < kEarliestReport) {
    drop(*slot, report, counts.future, fmt::format("stamped {:.3g} s in the future", -age));
  } else if (age > kOldestReport) {
    drop(*slot, report, counts.stale, fmt::format("that was {:.3g} s old", age));
  } else if (has_wanted_size(*slot, report, now)) {
    ++counts.frames;
    return Admitted{static_cast<std::size_t>(slot - slots_.begin()), time_at(time)};
  }
  return {};
}

NodeStatus NodeRoster::status(std::size_t camera, Time now) const {
  const CameraSlot& slot = slots_.at(camera);
  NodeStatus status{slot.counts,
                    slot.trouble,
                    slot.refused,
                    slot.ended,
                    slot.clock.offset(to_seconds(now)),
                    slot.clock.drift(),
                    slot.clock.round_trip()};
  if (slot.refused) return status;
  if (slot.node && now - slot.heard >= kNodeSilence) {
    status.trouble = "its node has stopped or is cut off";
  } else if (!slot.node && slot.trouble.empty()) {
    status.trouble = fmt::format(
        "no node answers; run 'parvis node CELL --camera {}' on its machine, and see [network]",
        slot.wanted.name);
  }
  return status;
}

}  // namespace parvis
