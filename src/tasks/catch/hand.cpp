#include "tasks/catch/hand.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "core/ensure.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kWaitingMargin = 3 * kMm;
// A fingertip comes in along its face's normal, which keeps it clear of the cube's edges.
constexpr double kClosingSpeed = 0.25;
// Its reference ends inside the cube. Only an empty hand can get there, and is known by that.
constexpr double kPressDepth = 2.5 * kMm;
constexpr double kEmptyDepth = 2 * kMm;
constexpr int kMaxPlans = 9;

Vector3d side_of(const RobotModel& finger, const Vector3d& centre) {
  const Vector3d to_base = finger.X_WB.position - centre;
  return Vector3d(to_base.x(), to_base.y(), 0).normalized();
}

}  // namespace

Vector3d CatchOptions::waiting_place(const RobotModel& finger) const noexcept {
  const double swept = spread + std::numbers::sqrt3 / 2 * edge;
  return centre + side_of(finger, centre) * (swept + finger.body->tip_radius + kWaitingMargin);
}

Hand::Hand(const std::vector<RobotModel>& fingers, CatchOptions options)
    : options_(std::move(options)) {
  ensure(fingers.size() == kFingers);
  // The Guard goes by the uncalibrated geometry, so its walls may be a few millimetres nearer.
  LimiterOptions limits = options_.limits;
  limits.overtravel *= 0.7;
  for (int i = 0; i < kFingers; ++i) {
    fingers_.emplace_back(fingers[i], options_.servo_gain, limits);
    sides_[i] = side_of(fingers[i], options_.centre);
    waiting_[i] = options_.waiting_place(fingers[i]);
    if (fingers_[i].reaches(waiting_[i])) continue;
    const Vector3d mm = waiting_[i] / kMm;
    throw JobError(
        fmt::format("finger {} cannot reach its waiting place, ({:.0f}, {:.0f}, {:.0f}) mm in the "
                    "cell; see task.wait_mm, task.spread_mm, and its work box and tip_mm",
                    i + 1, mm.x(), mm.y(), mm.z()));
  }
  const auto can_rise = [this](int i) {
    return fingers_[i].reaches(waiting_[i] + Vector3d(0, 0, headroom_));
  };
  while (can_rise(0) && can_rise(1) && can_rise(2)) headroom_ += 1 * kMm;
  if (options_.path) check_path(*options_.path);
}

// With the cube at any yaw. Its tilt moves a fingertip by little more than the overtravel.
void Hand::check_path(const Path& path) const {
  CatchPlan plan;
  for (int degrees = 0; degrees < 90; degrees += 5) {
    plan.meeting.rotation = rotation_by(Vector3d(0, 0, degrees * kDeg));
    plan.grasp = CubeGrasp::best(options_.edge, plan.meeting.rotation, sides_);
    for (int step = 0; step <= 500; ++step) {
      const Vector3d place = path.at(path.duration() * step / 500).position;
      for (int i = 0; i < kFingers; ++i) {
        if (fingers_[i].reaches(place + pressing(i, plan))) continue;
        throw JobError(
            fmt::format("finger {} cannot carry the cube to ({:.0f}, {:.0f}, {:.0f}) mm; make the "
                        "path smaller, or its work box larger",
                        i + 1, place.x() / kMm, place.y() / kMm, place.z() / kMm));
      }
    }
  }
}

// A quintic that passes its start again after T, at the speed v, has swung back by 0.2 v T.
Time Hand::start_for(const Flight& flight) const noexcept {
  const Time passing = flight.passes(options_.centre.z());
  const double speed = std::max(-flight.at(passing).velocity.z(), 0.1);
  return passing - from_seconds(std::clamp(4.5 * headroom_ / speed, 0.05, 0.15));
}

Vector3d Hand::pressing(int i, const CatchPlan& plan) const noexcept {
  const CubeGrasp::Contact& contact = plan.grasp.contacts[i];
  return plan.meeting.rotation *
         (contact.point + fingers_[i].radius() * contact.normal + kPressDepth * contact.push);
}

bool Hand::is_empty(const CatchPlan& plan, const PerFinger<RobotState>& states) const noexcept {
  double width = 0;
  for (int i = 0; i < kFingers; ++i) {
    if (i == plan.grasp.thumb) continue;
    const Vector3d normal = plan.meeting.rotation * plan.grasp.contacts[i].normal;
    width += normal.dot(fingers_[i].tip_at(states[i].pose)) - fingers_[i].radius();
  }
  return width < options_.edge - 2 * kEmptyDepth;
}

TargetMotion Hand::closing_motion(int i, const CatchPlan& plan) const noexcept {
  const Flight& cube = plan.meeting;
  const CubeGrasp::Contact& contact = plan.grasp.contacts[i];
  const Vector3d normal = cube.rotation * contact.normal;
  const Vector3d lever = cube.rotation * contact.point + fingers_[i].radius() * normal;
  const Vector3d velocity = cube.velocity + cube.spin.cross(lever) - kClosingSpeed * normal;
  return {cube.time, fingers_[i].motion_for(cube.position + lever, velocity, kGravity)};
}

// A quintic that stops from v in T covers v T / 2, and slows by 1.5 v / T at most.
InterceptFailure Hand::plan_braking(CatchPlan& plan) const noexcept {
  const Flight& cube = plan.meeting;
  const double seconds = std::max(1.5 * cube.velocity.norm() / options_.braking, 40 * kMs);
  plan.rest = cube.time + from_seconds(seconds);
  plan.resting_place = cube.position + cube.velocity * (seconds / 2);
  for (int i = 0; i < kFingers; ++i) {
    const Finger& finger = fingers_[i];
    const TargetMotion rest{plan.rest,
                            at_rest(finger.pose_for(plan.resting_place + pressing(i, plan)))};
    const Interception stop = finger.planner().plan(cube.time, plan.approach[i].at(cube.time), rest,
                                                    {plan.rest, plan.rest, plan.rest});
    if (!stop) return InterceptFailure::kTooFast;
    plan.braking[i] = stop.move;
  }
  return InterceptFailure::kNone;
}

// Each finger in turn may put the meeting off, until three in a row agree to it.
CatchPlan Hand::plan(Time now, const PerFinger<TrajectoryPoint>& from, const Flight& flight,
                     const CatchPlan* last) const noexcept {
  const Time passing = flight.passes(options_.centre.z());
  const Time latest = flight.passes(options_.centre.z() - fingers_[0].model().work_box.size.norm());
  CatchPlan plan;
  plan.meeting = flight.at(last != nullptr ? last->meeting.time : passing);
  plan.grasp =
      last != nullptr ? last->grasp : CubeGrasp::best(options_.edge, plan.meeting.rotation, sides_);
  InterceptWindow window{plan.meeting.time, latest};
  if (last != nullptr) window.hint = window.earliest;

  for (int tries = 0, agreed = 0; tries < kMaxPlans; ++tries) {
    const int i = tries % kFingers;
    const Interception found =
        fingers_[i].planner().plan(now, from[i], closing_motion(i, plan), window);
    plan.declined = found.declined;
    if (!found) return plan;
    plan.approach[i] = found.move;
    if (found.move.arrival() != window.earliest) {
      window.earliest = found.move.arrival() + from_seconds(1 * kMs);
      plan.meeting = flight.at(window.earliest);
      agreed = 0;
    } else if (++agreed == kFingers) {
      plan.declined = plan_braking(plan);
      return plan;
    }
  }
  plan.declined = InterceptFailure::kTooLate;
  return plan;
}

}  // namespace parvis
