#include "tasks/pick/pick_reach.hpp"

#include <fmt/core.h>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// The travel's level is this much of a lift above the clearance. A quintic covers that, a sixth of
// its way, in the first 30% of its time.
constexpr double kRounding = 0.2;
constexpr double kRoundingTime = 0.3;
// A plunge takes this much longer than it must: it overlaps a travel, and should land softly.
constexpr double kGentleness = 1.2;

}  // namespace

PickReach::PickReach(const RobotModel& robot, const PickOptions& options)
    : options_(options),
      box_(robot.work_box),
      planner_(robot, options.effort, options.limits),
      lift_((1 + kRounding) * (options.clearance + options.press)),
      level_(options.part_top - options.press + lift_ - options.cup.z()),
      settle_(from_seconds(3 * robot.lag + 3 * robot.period)) {
  measure_belt();
  for (const Vector3d& bin : options.bins) measure_bin(bin);
  timing_.on_belt =
      to_seconds(2 * (to_part_.time - to_part_.overlap) + settle_) + options.grip_time;
}

Vector3d PickReach::above(const Vector2d& point) const noexcept {
  return {point.x() - options_.cup.x(), point.y() - options_.cup.y(), level_};
}
Vector2d PickReach::cup_on_belt(const Vector3d& platform) const noexcept {
  return options_.belt.to_belt((platform + options_.cup).head<2>());
}

PickReach::Span PickReach::span_at(double across) const noexcept {
  const Vector3d from = above(options_.belt.to_base({0, across})) - box_.centre;
  Span span;
  for (int i = 0; i < 2; ++i) {
    const double direction = options_.belt.direction[i];
    const double rate = std::abs(direction) < 1e-12 ? 1e-12 : direction;
    const double middle = -from[i] / rate;
    const double half = box_.size[i] / 2 / std::abs(rate);
    span = {std::max(span.entry, middle - half), std::min(span.exit, middle + half)};
  }
  return span;
}

std::optional<Duration> PickReach::move_time(const Vector3d& from, const Vector3d& to) const {
  if (!planner_.reaches(from)) return {};
  const auto plan =
      planner_.plan({}, at_rest(from), GatePath::resting({}, to), {{}, Time(kMaxMove)});
  return plan ? std::optional(plan.move.arrival().time_since_epoch()) : std::nullopt;
}

std::optional<PickReach::Plunge> PickReach::plunge_from(const Vector3d& top, double depth) const {
  const Vector3d bottom = top - Vector3d(0, 0, depth);
  const auto down = move_time(top, bottom);
  const auto up = move_time(bottom, top);
  if (!down || !up) return {};
  const Duration time = from_seconds(kGentleness * to_seconds(std::max(*down, *up)));
  const double share = kRoundingTime * std::cbrt(lift_ / std::max(depth, lift_));
  return Plunge{depth, time, from_seconds(share * to_seconds(time))};
}

void PickReach::measure_belt() {
  for (const double side : {-0.4, 0.4, 0.0}) {
    const double across = side * options_.belt.width;
    const auto [entry, exit] = span_at(across);
    for (const double share : {0.1, 0.9, 0.5}) {
      const Vector3d top = above(options_.belt.to_base({std::lerp(entry, exit, share), across}));
      const auto plunge = entry < exit ? plunge_from(top, lift_) : std::nullopt;
      if (!plunge) continue;
      if (plunge->time > to_part_.time) to_part_ = *plunge;
      over_belt_ = top;
      end_ = std::max(end_, exit);
    }
  }
  if (to_part_.depth > 0) return;
  throw JobError(fmt::format(
      "the belt is out of reach: the platform would have to go between z = {:.0f} and {:.0f} mm "
      "over it; see target.z_mm, task.cup_mm, [task.belt] and the robot's work box",
      (level_ - lift_) / kMm, level_ / kMm));
}

void PickReach::measure_bin(const Vector3d& bin) {
  const Vector3d top = above(bin.head<2>());
  const double depth = level_ + options_.cup.z() - bin.z();
  const auto plunge = depth < 0 ? std::nullopt : plunge_from(top, depth);
  const auto way = move_time(over_belt_, top);
  if (!plunge || !way) {
    throw JobError(fmt::format(
        "the bin at ({:g}, {:g}, {:g}) mm is {}", bin.x() / kMm, bin.y() / kMm, bin.z() / kMm,
        depth < 0 ? "above the cup's way; raise task.clearance_mm"
                  : "out of reach; see task.cup_mm, robot.work_center_mm and work_size_mm"));
  }
  bins_.push_back({top, *plunge});
  const double count = std::ssize(options_.bins);
  timing_.root_time += to_seconds(*way) / std::sqrt((top - over_belt_).norm() + kMm) / count;
  timing_.at_bin +=
      (to_seconds(2 * (plunge->time - plunge->overlap)) + options_.release_time) / count;
}

}  // namespace parvis
