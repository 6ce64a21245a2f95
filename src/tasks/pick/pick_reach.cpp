#include "tasks/pick/pick_reach.hpp"

#include <fmt/core.h>

#include "control/servo.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

// The platform's z on the way: the tip clears the tallest part, and is above every bin.
double travel_level(const PickOptions& options) {
  constexpr double kSpare = 2 * kMm;  // for the corners that the drive's lag cuts
  double tip = options.surface_z + options.usual.height + options.clearance + kSpare;
  for (const PickBin& bin : options.bins) {
    tip = std::max(
        {tip, options.surface_z + bin.height + options.clearance + kSpare, bin.tray.first.z()});
  }
  return tip - options.cup.z();
}

}  // namespace

PickReach::PickReach(const RobotModel& robot, const PickOptions& options)
    : belt_(options.belt),
      box_{robot.work_box.centre + options.cup, robot.work_box.size},
      period_(robot.period),
      planner_(robot, travel_level(options), options.effort, options.limits) {
  const Vector3d grip = measure_belt(options);
  for (const PickBin& bin : options.bins) measure_bin(options, bin, grip);
  plunge_acceleration_ = 4 * (travel_level(options) - grip.z()) / (plunge_time_ * plunge_time_);
  timing_.on_belt = 2 * plunge_time_ + settle(robot.lag) + options.grip_time;
}

PickReach::Span PickReach::span_at(double across) const noexcept {
  const Eigen::Vector2d from = belt_.to_base({0, across}) - box_.centre.head<2>();
  Span span;
  for (int i = 0; i < 2; ++i) {
    const double direction = belt_.direction[i];
    const double rate = std::abs(direction) < 1e-12 ? 1e-12 : direction;
    const double middle = -from[i] / rate;
    const double half = box_.size[i] / 2 / std::abs(rate);
    span = {std::max(span.entry, middle - half), std::min(span.exit, middle + half)};
  }
  return span;
}

// When the command has stopped, the platform still has the speed a τ, which decays as exp(-t / τ).
double PickReach::settle(double lag) const noexcept {
  constexpr double kAsGoodAsStill = 15 * kMm;
  const double speed = plunge_acceleration_ * std::min(lag, plunge_time_ / 2);
  return lag * std::max(std::log(speed / kAsGoodAsStill), 1.0) + period_;
}

Vector3d PickReach::measure_belt(const PickOptions& options) {
  const auto grip_at = [&](double along, double across) -> Vector3d {
    return options.top(0, belt_.to_base({along, across})) - options.cup -
           Vector3d(0, 0, options.press);
  };
  std::optional<Vector3d> middle;
  for (const double side : {-0.4, 0.4, 0.0}) {
    const auto [entry, exit] = span_at(side * belt_.width);
    for (const double share : {0.1, 0.9, 0.5}) {
      const Vector3d grip = grip_at(std::lerp(entry, exit, share), side * belt_.width);
      const Vector3d above(grip.x(), grip.y(), travel_level(options));
      if (!(entry < exit) || !planner_.reaches(grip) || !planner_.reaches(above)) continue;
      const TrajectoryPoint q = planner_.in_joints({{}, at_rest(grip)})->point;
      plunge_time_ = planner_.to_level({q.position, q.velocity}, 0).value().duration();
      middle = grip;
      end_ = std::max(end_, exit);
    }
  }
  if (middle) return *middle;
  throw JobError(fmt::format(
      "the {0} is out of reach: the platform would have to go between z = {1:.0f} and {2:.0f} mm "
      "over it; see its height, task.cup_mm, [task.{0}] and the robot's work box",
      options.table ? "table" : "belt", grip_at(0, 0).z() / kMm, travel_level(options) / kMm));
}

void PickReach::measure_bin(const PickOptions& options, const PickBin& bin, const Vector3d& from) {
  const TrajectoryPoint q = planner_.in_joints({{}, at_rest(from)})->point;
  const double share = 1.0 / (options.bins.size() * bin.tray.places());
  for (int i = 0; i < bin.tray.places(); ++i) {
    const Vector3d tip = bin.tray.place(i);
    const auto way =
        planner_.plan({.from = {q.position, q.velocity}, .goal = {{}, at_rest(tip - options.cup)}});
    if (!way) {
      throw JobError(fmt::format(
          "the bin at ({:g}, {:g}, {:g}) mm is out of reach; see task.cup_mm, task.clearance_mm, "
          "robot.work_center_mm and work_size_mm",
          tip.x() / kMm, tip.y() / kMm, tip.z() / kMm));
    }
    const double distance = (tip - options.cup - from).head<2>().norm();
    timing_.root_time += share * way.gate.legs[1].duration() / std::sqrt(distance + kMm);
    timing_.at_bin += share * (2 * way.gate.legs[2].duration() + options.release_time);
  }
}

}  // namespace parvis
