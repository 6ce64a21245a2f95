#include "sim/conveyor.hpp"

#include <algorithm>
#include <utility>

#include "parvis/core/units.hpp"
#include "sim/actor.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

Vector3d on_belt(const ConveyorSpec& spec, double along, double across, double above) {
  const Eigen::Vector2d point = spec.layout.to_base({along, across});
  return {point.x(), point.y(), spec.z + above};
}

// An open belt of slats between two rails, through which the floor shows.
class ConveyorActor final : public Actor {
 public:
  ConveyorActor(const ConveyorSpec& spec, Rng rng) : conveyor(spec, rng) {}

  void start(double time) override { conveyor.start(time); }

  void step(double time, double seconds, std::span<const TruePlatform> platforms,
            Physics& /*physics*/) override {
    const TruePlatform& platform = platforms.front();
    platform_ = platform.position;
    conveyor.step(time, seconds, platform.position, platform.velocity, platform.tool);
  }

  void show(std::vector<Figure>& figures) const override {
    constexpr Paint kRubber{46, 44, 44};
    constexpr Paint kSteel{190, 186, 184};
    constexpr double kPitch = 0.16;
    const ConveyorSpec& spec = conveyor.spec();
    int id = 0;
    const auto add = [&](const SimShape& shape) { figures.push_back({--id, shape}); };

    const Vector3d tip = platform_ + spec.cup;
    const Vector3d mark = platform_ + spec.mark.offset;
    add(SimShape::rod({tip.x(), tip.y(), platform_.z()}, tip + Vector3d(0, 0, 6 * kMm), 10 * kMm,
                      kRubber));
    const Vector3d under_mark = mark - Vector3d(0, 0, 3 * kMm);
    add(SimShape::rod({tip.x(), tip.y(), under_mark.z()}, under_mark, 4 * kMm, kSteel));
    add(SimShape::tube(mark, spec.mark.diameter, 0.01 * kMm, spec.mark.paint));

    const double edge = spec.layout.width / 2 + 3 * kMm;
    for (const double side : {-edge, edge}) {
      add(SimShape::rod(on_belt(spec, spec.from, side, 0), on_belt(spec, spec.to, side, 0), 6 * kMm,
                        kSteel));
    }
    for (const ConveyorSpec::Kind& kind : spec.kinds) {
      SimShape bin = SimShape::tube(kind.bin - Vector3d(0, 0, spec.height),
                                    2 * Conveyor::kBinRadius, 0.02, kSteel);
      bin.bore = Conveyor::kBinRadius - 2 * kMm;
      add(bin);
    }

    // Even ids for the slats and odd ones for the parts.
    const auto newest = static_cast<int>(conveyor.travel() / kPitch);
    for (int k = 0; k * kPitch < spec.to - spec.from - kPitch; ++k) {
      const double along = spec.from + conveyor.travel() - (newest - k) * kPitch;
      figures.push_back({2 * (newest - k + 1000),
                         SimShape::rod(on_belt(spec, along, -edge, -2 * kMm),
                                       on_belt(spec, along, edge, -2 * kMm), 4 * kMm, kRubber)});
    }
    for (const Conveyor::Part& part : conveyor.parts()) {
      figures.push_back({2 * part.number + 1, SimShape::tube(part.top, spec.diameter, spec.height,
                                                             spec.kinds[part.kind].paint)});
    }
  }

  Conveyor conveyor;

 private:
  Vector3d platform_ = Vector3d::Zero();
};

}  // namespace

Conveyor::Conveyor(ConveyorSpec spec, Rng rng) : spec_(std::move(spec)), rng_(rng), ripple_(rng_) {}

// A part that would land on another waits for room.
void Conveyor::feed(double time) {
  if (time < next_arrival_ || arrived_ == ordered_) return;
  const double max = std::max(spec_.layout.width - spec_.diameter, 0.0) / 2;
  const Vector3d top = on_belt(spec_, spec_.from, rng_.uniform(-max, max), spec_.height);
  const auto overlaps = [&](const Part& part) { return (part.top - top).norm() < spec_.diameter; };
  if (std::ranges::any_of(parts_, overlaps)) return;
  parts_.push_back({++arrived_, static_cast<int>(rng_.bits() % spec_.kinds.size()), top});
  next_arrival_ = time + rng_.uniform(spec_.min_gap, spec_.max_gap);
}

void Conveyor::suck(double time, double seconds, const Vector3d& tip,
                    const Vector3d& relative_velocity) {
  const double sealed_for = std::exchange(sealed_for_, 0);
  if (parts_.empty() || off_for_ > 0 || std::ranges::any_of(parts_, &Part::gripped)) return;
  Part& part = *std::ranges::min_element(
      parts_, {}, [&](const Part& each) { return (each.top - tip).squaredNorm(); });
  const Vector3d apart = tip - part.top;
  const Touch touch{time, part.top, Vector3d(apart.x(), apart.y(), std::max(apart.z(), 0.0)).norm(),
                    relative_velocity.norm(), std::max(-apart.z(), 0.0)};
  if (touch.distance > spec_.diameter / 2) return;
  if (!part.touch || touch.speed < part.touch->speed) part.touch = touch;
  if (touch.distance > kGripDistance || touch.speed > kGripSpeed || touch.pressed > kCupStroke)
    return;
  sealed_for_ = sealed_for + seconds;
  if (sealed_for_ < spec_.suction_time) return;
  part.touch = touch;
  part.gripped = true;
}

Conveyor::Fate Conveyor::drop(const Part& part) const noexcept {
  const auto falls_into = [&](const ConveyorSpec::Kind& kind) {
    return (part.top - kind.bin).head<2>().norm() < kBinRadius - spec_.diameter / 4;
  };
  if (falls_into(spec_.kinds[part.kind])) return Fate::kPlaced;
  return std::ranges::any_of(spec_.kinds, falls_into) ? Fate::kWrongBin : Fate::kDropped;
}

std::optional<Conveyor::Fate> Conveyor::move(Part& part, const Vector3d& belt_step,
                                             const Vector3d& cup_step) const noexcept {
  if (part.gripped) {
    part.top += cup_step;
    part.top.z() = std::max(tip_.z(), std::min(part.top.z(), spec_.z + spec_.height));
    return off_for_ >= spec_.suction_time ? std::optional(drop(part)) : std::nullopt;
  }
  part.top += belt_step;
  const double along = spec_.layout.to_belt(part.top.head<2>()).x();
  const bool doomed = spec_.remove_every > 0 && part.number % spec_.remove_every == 0;
  if (doomed && along > (spec_.from + spec_.to) / 2) return Fate::kRemoved;
  return along > spec_.to ? std::optional(Fate::kPassed) : std::nullopt;
}

void Conveyor::step(double time, double seconds, const Vector3d& position, const Vector3d& velocity,
                    bool tool) {
  const Vector3d tip = position + spec_.cup;
  const Vector3d cup_step = tip - std::exchange(tip_, tip);
  if (seconds <= 0) return;
  const bool stepped = spec_.step_time && time > *spec_.step_time;
  const double advance = (stepped ? spec_.step_speed : spec_.speed) *
                         (seconds + ripple_.lead(time) - ripple_.lead(time - seconds));
  travel_ += advance;
  const Vector3d belt_step = on_belt(spec_, advance, 0, 0) - on_belt(spec_, 0, 0, 0);
  off_for_ = tool ? 0 : off_for_ + seconds;

  for (auto part = parts_.begin(); part != parts_.end();) {
    if (const auto fate = move(*part, belt_step, cup_step)) {
      ended_.emplace_back(*part).fate = *fate;
      part = parts_.erase(part);
    } else {
      ++part;
    }
  }
  suck(time, seconds, tip, velocity - belt_step / seconds);
  feed(time);
}

void add_conveyor(Rig& rig, const ConveyorSpec& spec) {
  rig.actor = [spec](Rng rng) { return std::make_unique<ConveyorActor>(spec, rng); };
}

const Conveyor* conveyor_of(const Actor* actor) {
  const auto* belt = dynamic_cast<const ConveyorActor*>(actor);
  return belt != nullptr ? &belt->conveyor : nullptr;
}

}  // namespace parvis
