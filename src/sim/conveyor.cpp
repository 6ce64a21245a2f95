#include "sim/conveyor.hpp"

#include <algorithm>
#include <utility>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kBellowsTime = 0.01;  // s over which the cup passes a jolt on to its part
constexpr double kTablePatience = 10;  // s with the tool off, after which what is left is given up
constexpr double kPacketEdgeGap = 4 * kMm;

Vector2d heading_of(double angle) { return {std::cos(angle), std::sin(angle)}; }

// How far a part reaches from its centre along the unit vector `way`.
double part_reach(const ConveyorSpec::Kind& kind, double angle, const Vector2d& way) {
  if (!kind.packet) return kind.size.x() / 2;
  const Vector2d length = heading_of(angle);
  return (kind.size.x() * std::abs(length.dot(way)) +
          kind.size.y() * std::abs(length.x() * way.y() - length.y() * way.x())) /
         2;
}

// The widest gap along any separating axis; negative if they overlap.
double gap_between(const ConveyorSpec& spec, const Conveyor::Part& a, const Conveyor::Part& b) {
  const Vector2d apart = (b.top - a.top).head<2>();
  double gap = -HUGE_VAL;
  for (const Vector2d& way :
       {apart.normalized(), heading_of(a.angle), heading_of(a.angle + 90 * kDeg),
        heading_of(b.angle), heading_of(b.angle + 90 * kDeg)}) {
    gap = std::max(gap, std::abs(apart.dot(way)) - part_reach(spec.kinds[a.kind], a.angle, way) -
                            part_reach(spec.kinds[b.kind], b.angle, way));
  }
  return gap;
}

int nearest_pocket(const TrayLayout& tray, const Vector3d& point) {
  int best = 0;
  const auto distance = [&](int pocket) { return (tray.place(pocket) - point).head<2>().norm(); };
  for (int pocket = 1; pocket < tray.places(); ++pocket) {
    if (distance(pocket) < distance(best)) best = pocket;
  }
  return best;
}

// A bin takes a part that lies mostly within it, and a pocket one that is half its width off.
bool falls_into(const ConveyorSpec& spec, const std::optional<TrayLayout>& tray,
                const Vector3d& point, double width) {
  if (!tray) return false;
  const double off = (tray->place(nearest_pocket(*tray, point)) - point).head<2>().norm();
  return off < (tray->is_bin() ? spec.bin_radius() - width / 4 : width / 2);
}

}  // namespace

Conveyor::Conveyor(ConveyorSpec spec, Rng rng)
    : spec_(std::move(spec)),
      rng_(rng),
      leaks_(rng.fork(1)),
      ripple_(rng_),
      tray_changes_(spec_.kinds.size(), HUGE_VAL) {}

void Conveyor::start(double time) {
  next_arrival_ = time;
  ordered_ = arrived_ + spec_.parts;
  off_for_ = std::min(off_for_, 1.0);
  if (spec_.is_table()) fill_table();
}

void Conveyor::lay_marks() {
  constexpr int kCount = 16;
  constexpr std::array kLanes{-1.0, 1.0, -0.4, 0.9, -0.9, 0.3};
  const double max = std::max(spec_.layout.width / 2 - 1.2 * spec_.mark_diameter(), 0.0);
  for (int i = 0; i < kCount; ++i) {
    const double along =
        spec_.from + (6 - i) * 2.2 * spec_.mark_diameter() + rng_.normal(2 * kMm * spec_.scale());
    marks_.push_back(spec_.point(along, max * kLanes[i % kLanes.size()]));
  }
}

void Conveyor::lay_sample(int kind, const Vector2d& point, double angle) {
  parts_.push_back({0, kind, {point.x(), point.y(), spec_.z + spec_.kinds[kind].size.z()}, angle});
}

void Conveyor::clear() noexcept {
  arrived_ -= static_cast<int>(std::ranges::count_if(parts_, &Part::number));
  ordered_ = arrived_;
  parts_.clear();
  marks_.clear();
}

bool Conveyor::holds_part() const noexcept { return std::ranges::any_of(parts_, &Part::gripped); }

// At the belt's start, or anywhere on the table.
Conveyor::Part Conveyor::draw_part() {
  const double side = rng_.uniform(-1, 1);
  Part part{arrived_ + 1, static_cast<int>(rng_.bits() % spec_.kinds.size())};
  const ConveyorSpec::Kind& kind = spec_.kinds[part.kind];
  if (kind.packet) part.angle = rng_.angle();
  const auto inset = [&](const Vector2d& way) {
    return part_reach(kind, part.angle, way) + (kind.packet ? kPacketEdgeGap : 0);
  };
  const double end = inset(spec_.layout.direction);
  const double along =
      spec_.is_table() ? rng_.uniform(spec_.from + end, spec_.to - end) : spec_.from;
  const double max = std::max(spec_.layout.width / 2 - inset(spec_.layout.left()), 0.0);
  part.top = spec_.point(along, side * max, kind.size.z());
  return part;
}

bool Conveyor::has_room(const Part& part, double gap) const {
  return std::ranges::all_of(
      parts_, [&](const Part& other) { return gap_between(spec_, part, other) >= gap; });
}

// A part that would land on another waits for room.
void Conveyor::feed(double time) {
  if (time < next_arrival_ || arrived_ >= ordered_ || !running()) return;
  const Part part = draw_part();
  if (!has_room(part, 0)) return;
  parts_.push_back(part);
  ++arrived_;
  next_arrival_ = time + rng_.uniform(spec_.min_gap, spec_.max_gap);
}

// Every fourth part is pushed towards an earlier one until it touches something.
void Conveyor::fill_table() {
  constexpr int kMaxTries = 100'000;
  for (int tries = 0; arrived_ < ordered_ && tries < kMaxTries; ++tries) {
    Part part = draw_part();
    if (!has_room(part, 0)) continue;
    if (part.number % 4 == 0 && !parts_.empty()) {
      Vector3d way = parts_[rng_.bits() % parts_.size()].top - part.top;
      way.z() = 0;
      for (Part next = part; has_room(next, 0); next.top += 0.05 * kMm * way.normalized())
        part = next;
    }
    parts_.push_back(part);
    ++arrived_;
  }
  ordered_ = arrived_;
}

void Conveyor::suck(double time, double seconds, const Vector3d& relative_velocity) {
  const double sealed_for = std::exchange(sealed_for_, 0);
  if (parts_.empty() || off_for_ > 0 || holds_part()) return;
  Part& part = *std::ranges::min_element(
      parts_, {}, [&](const Part& each) { return (each.top - tip_).squaredNorm(); });
  const Vector3d apart = tip_ - part.top;
  const Touch touch{time, part.top, Vector3d(apart.x(), apart.y(), std::max(apart.z(), 0.0)).norm(),
                    relative_velocity.norm(), -apart.z()};
  if (touch.distance > spec_.kinds[part.kind].size.y() / 2) return;
  if (!part.touch || touch.speed < part.touch->speed) part.touch = touch;
  const ConveyorSpec::Suction& cup = spec_.suction;
  if (touch.distance > cup.max_distance || touch.speed > cup.max_speed ||
      touch.pressed > cup.stroke || -touch.pressed > cup.max_gap || leaking_) {
    return;
  }
  sealed_for_ = sealed_for + seconds;
  if (sealed_for_ < cup.time) return;
  part.touch = touch;
  part.gripped = true;
}

Conveyor::Fate Conveyor::drop(Part& part) {
  const ConveyorSpec::Kind& own = spec_.kinds[part.kind];
  const auto takes_it = [&](const ConveyorSpec::Kind& kind) {
    return falls_into(spec_, kind.tray, part.top, own.size.y());
  };
  if (!takes_it(own)) {
    return std::ranges::any_of(spec_.kinds, takes_it) ? Fate::kWrongBin : Fate::kDropped;
  }
  const TrayLayout& tray = *own.tray;
  if (tray.angle && own.packet && own.symmetry > 0) {
    part.twist = std::remainder(part.angle - *tray.angle, 360 * kDeg / own.symmetry);
  }
  if (tray.is_bin()) return Fate::kPlaced;
  const int pocket = nearest_pocket(tray, part.top);
  part.offset = (tray.place(pocket) - part.top).head<2>().norm();
  const bool taken = std::ranges::any_of(in_trays_, [&](const Part& other) {
    return other.kind == part.kind && nearest_pocket(tray, other.top) == pocket;
  });
  in_trays_.push_back(part);
  in_trays_.back().top.z() = tray.first.z();
  return taken ? Fate::kStacked : Fate::kPlaced;
}

void Conveyor::change_trays(double time, bool let_go) {
  for (int kind = 0; kind < std::ssize(spec_.kinds); ++kind) {
    const auto& tray = spec_.kinds[kind].tray;
    if (let_go && falls_into(spec_, tray, tip_, spec_.kinds[kind].size.y()) &&
        nearest_pocket(*tray, tip_) + 1 == tray->places()) {
      tray_changes_[kind] = time + 1;
    }
    if (time < tray_changes_[kind]) continue;
    tray_changes_[kind] = HUGE_VAL;
    std::erase_if(in_trays_, [&](const Part& part) { return part.kind == kind; });
  }
}

std::optional<Conveyor::Fate> Conveyor::ride(Part& part, const Vector3d& belt_step) const {
  if (spec_.is_table()) {
    return part.number > 0 && off_for_ > kTablePatience ? std::optional(Fate::kPassed)
                                                        : std::nullopt;
  }
  part.top += belt_step;
  const double along = spec_.layout.to_belt(part.top.head<2>()).x();
  const bool doomed = spec_.remove_every > 0 && part.number % spec_.remove_every == 0;
  if (doomed && along > (spec_.from + spec_.to) / 2) return Fate::kRemoved;
  return along > spec_.to ? std::optional(Fate::kPassed) : std::nullopt;
}

void Conveyor::step(double time, double seconds, const TruePlatform& platform) {
  const Vector3d tip = platform.position + spec_.cup;
  const Vector3d cup_step = tip - std::exchange(tip_, tip);
  const double turn = platform.wrist - std::exchange(wrist_, platform.wrist);
  if (seconds <= 0) return;
  const bool stepped = spec_.step_time && time > *spec_.step_time;
  const double speed = running() ? (stepped ? spec_.step_speed : spec_.speed) : 0;
  const double advance = speed * (seconds + ripple_.lead(time) - ripple_.lead(time - seconds));
  travel_ += advance;
  const Vector3d belt_step = spec_.point(advance, 0) - spec_.point(0, 0);
  for (Vector3d& mark : marks_) mark += belt_step;

  const bool let_go = !platform.tool && off_for_ == 0;
  if (platform.tool && off_for_ > 0) leaking_ = leaks_.uniform() < spec_.suction.leak_chance;
  off_for_ = platform.tool ? 0 : off_for_ + seconds;
  const Vector3d felt = (platform.velocity - felt_velocity_) / kBellowsTime;
  felt_velocity_ += felt * seconds;

  for (auto part = parts_.begin(); part != parts_.end();) {
    std::optional<Fate> fate;
    if (part->gripped) {
      const Vector3d arm = part->top + cup_step - tip;
      const Vector2d way = heading_of(turn);
      part->top = tip + Vector3d(way.x() * arm.x() - way.y() * arm.y(),
                                 way.y() * arm.x() + way.x() * arm.y(), 0);
      part->top.z() = std::max(tip.z(), spec_.z + spec_.kinds[part->kind].size.z());
      part->angle += turn;
      if (felt.norm() > spec_.suction.max_acceleration) fate = Fate::kDropped;
      if (off_for_ >= spec_.suction.time) fate = drop(*part);
    } else {
      fate = ride(*part, belt_step);
    }
    if (fate && part->number > 0) ended_.emplace_back(*part).fate = *fate;
    part = fate ? parts_.erase(part) : part + 1;
  }
  change_trays(time, let_go);
  suck(time, seconds, platform.velocity - belt_step / seconds);
  feed(time);
}

}  // namespace parvis
