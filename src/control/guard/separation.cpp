#include "control/guard/separation.hpp"

#include <utility>

#include "core/ensure.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

// Where two robots pass close, their stopping paths are looked at this often.
constexpr double kCheckSpacing = 2 * kMm;
constexpr int kMaxChecks = 32;
constexpr double kSameWay = 0.5 * kDeg;
// A part's path is curved, and the checks are not quite evenly spread along it.
constexpr double kDetour = 1.5;

struct Capsule {
  Vector3d from;
  Vector3d to;
  double radius = 0;
};

// For each leg its crank, its rod and an edge of the platform; and the tool.
using Capsules = FixedVector<Capsule, 3 * kMaxLegs + 1>;

Capsules capsules_of(const RobotModel& robot, const Joints& q, const Pose& pose) {
  const RobotBody& body = *robot.body;
  const Placement& X_WB = robot.X_WB;
  const auto legs = leg_points(body.geometry, q, pose);
  Capsules capsules;
  for (std::size_t i = 0; i < legs.size(); ++i) {
    const Vector3d elbow = X_WB.to_cell(legs[i].elbow);
    const Vector3d wrist = X_WB.to_cell(legs[i].wrist);
    capsules.push_back({X_WB.to_cell(legs[i].motor), elbow, body.link_radius});
    capsules.push_back({elbow, wrist, body.link_radius});
    capsules.push_back({wrist, X_WB.to_cell(legs[(i + 1) % legs.size()].wrist), body.link_radius});
  }
  const Vector3d centre = robot.mechanism->position_of(pose);
  capsules.push_back({X_WB.to_cell(centre), X_WB.to_cell(centre + body.tip), body.tip_radius});
  return capsules;
}

// Minimises |r + s u - t v| over s and t in [0, 1]: the lines' nearest s, then the best t for it,
// then the best s for that t. The function is convex, so this ends at the minimum.
double axis_distance(const Capsule& a, const Capsule& b) {
  const Vector3d u = a.to - a.from;
  const Vector3d v = b.to - b.from;
  const Vector3d r = a.from - b.from;
  const auto share = [](double above, double below) {
    return below > 1e-18 ? std::clamp(above / below, 0.0, 1.0) : 0.0;
  };
  const double uv = u.dot(v);
  const double first = share(uv * v.dot(r) - v.dot(v) * u.dot(r), u.dot(u) * v.dot(v) - uv * uv);
  const double t = share(first * uv + v.dot(r), v.dot(v));
  const double s = share(t * uv - u.dot(r), u.dot(u));
  return (r + s * u - t * v).norm();
}

// Gives `enough` for anything further apart, which saves looking at most pairs.
double min_gap(const Capsules& these, const Capsules& those, double enough) {
  double min = enough;
  for (const Capsule& a : these) {
    const Vector3d low = a.from.cwiseMin(a.to);
    const Vector3d high = a.from.cwiseMax(a.to);
    for (const Capsule& b : those) {
      const double radii = a.radius + b.radius;
      const double boxes =
          (b.from.cwiseMin(b.to) - high).cwiseMax(low - b.from.cwiseMax(b.to)).maxCoeff();
      if (boxes - radii < min) min = std::min(min, axis_distance(a, b) - radii);
    }
  }
  return min;
}

// The furthest that any part has moved.
double shift(const Capsules& before, const Capsules& after) {
  double max = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    max = std::max(max, (after[i].to - before[i].to).squaredNorm());
  }
  return std::sqrt(max);
}

std::optional<Capsules> capsules_on(const StoppingPath& path, const RobotModel& robot, double t,
                                    double overshoot) {
  const Joints q =
      path.joints_at(t) + overshoot * (path.state.set_point - path.state.position + path.travel(t));
  const auto pose = robot.mechanism->forward_near(q, path.state.destination_pose);
  return pose ? std::optional(capsules_of(robot, q, *pose)) : std::nullopt;
}

// How far a drive that overshoots may swing the robot's parts: about as far as a crank's end.
double ringing_room(const StoppingPath& path, const Capsules& capsules) {
  const double crank = (capsules[0].to - capsules[0].from).norm();
  if (path.state.overshoot == 0) return 0;
  const Joints way = path.state.swing.cwiseAbs() + path.travel(path.duration()).cwiseAbs();
  return crank * path.state.overshoot * way.maxCoeff();
}

// `overshoots` are the shares by which each goes past its command in the end.
bool keep_apart(const StoppingPath& first, const RobotModel& a, const StoppingPath& second,
                const RobotModel& b, double clearance, std::array<double, 2> overshoots) {
  const double duration = std::max(first.duration(), second.duration());
  const double lag = std::max(first.state.lag, second.state.lag);
  const auto look = [&](double left) {
    const double t = time_with_way_left(left, duration, lag);
    return std::pair(capsules_on(first, a, t, (1 - left) * overshoots[0]),
                     capsules_on(second, b, t, (1 - left) * overshoots[1]));
  };
  const auto [a_now, b_now] = look(1);
  const auto [a_end, b_end] = look(0);
  if (!a_now || !b_now || !a_end || !b_end) return false;

  clearance += ringing_room(first, *a_now) + ringing_room(second, *b_now);
  const double way = kDetour * (shift(*a_now, *a_end) + shift(*b_now, *b_end));
  double gap = min_gap(*a_now, *b_now, clearance + way);
  const double min = std::min(gap, clearance);
  // The gap cannot shrink by more than the parts move, so a wide one allows a long stride.
  for (double left = way; left > gap - min;) {
    left = std::max(0.0, left - std::max({gap - min, kCheckSpacing, way / kMaxChecks}));
    const auto [these, those] = look(left / way);
    if (!these || !those) return false;
    gap = min_gap(*these, *those, min + left + kCheckSpacing);
    if (!(gap >= min)) return false;
  }
  return true;
}

}  // namespace

Separation::Separation(std::vector<RobotModel> robots, double clearance)
    : robots_(std::move(robots)), clearance_(clearance) {
  for (const RobotModel& robot : robots_) ensure(robots_.size() == 1 || robot.body.has_value());
}

double Separation::gap(int a, const Joints& q_a, const Pose& pose_a, int b, const Joints& q_b,
                       const Pose& pose_b) const noexcept {
  return min_gap(capsules_of(robots_[a], q_a, pose_a), capsules_of(robots_[b], q_b, pose_b),
                 std::numeric_limits<double>::infinity());
}

// Robots that pass each other may meet whether they brake at once or as late as they might.
bool Separation::stay_apart(int a, int b, std::span<const Move> moves) const noexcept {
  const auto path = [&](int i, bool late) {
    const Move& move = moves[i];
    return StoppingPath{*move.state, move.refused ? *move.braked : *move.wanted,
                        late ? move.lead : std::min(move.lead, robots_[i].period)};
  };
  const auto apart = [&](bool late, std::array<double, 2> overshoots = {}) {
    return keep_apart(path(a, late), robots_[a], path(b, late), robots_[b], clearance_, overshoots);
  };
  const auto differs = [&](int i) {
    const StoppingPath late = path(i, true);
    return !(late.stop.motion().velocity * (late.lead - path(i, false).lead)).isZero(kSameWay);
  };
  const double ring_a = moves[a].state->overshoot;
  const double ring_b = moves[b].state->overshoot;
  return apart(true) && (!(differs(a) || differs(b)) || apart(false)) &&
         (ring_a == 0 || apart(true, {ring_a, 0})) && (ring_b == 0 || apart(true, {0, ring_b}));
}

void Separation::check(std::span<Move> moves) const noexcept {
  const int count = static_cast<int>(moves.size());
  if (count < 2) return;
  const auto clear_of = [&](int robot, int first_other) {
    for (int other = first_other; other < count; ++other) {
      if (other != robot && !stay_apart(robot, other, moves)) return false;
    }
    return true;
  };
  const bool known = std::ranges::count(moves, nullptr, &Move::state) == 0;
  bool apart = known;
  for (int i = 0; i < count && apart; ++i) apart = clear_of(i, i + 1);
  if (apart) return;

  // All braking is safe. From there each robot in turn gets its wish if that is safe too, so one
  // that pushes does not keep another from retreating.
  for (Move& move : moves)
    move.refused = move.wanted->motion().velocity != move.braked->motion().velocity;
  for (int i = 0; i < count && known; ++i) {
    if (!std::exchange(moves[i].refused, false)) continue;
    moves[i].refused = !clear_of(i, 0);
  }
}

}  // namespace parvis
