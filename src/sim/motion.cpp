#include "sim/motion.hpp"

#include <Eigen/Geometry>
#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::AlignedBox3d;
using Eigen::AngleAxisd;
using Eigen::Vector3d;
using Points = std::vector<Vector3d>;

constexpr double kTurn = 2 * std::numbers::pi;
constexpr double kBeltHeadStart = 60 * kMm;
constexpr int kMaxAttempts = 200;

template <typename Curve>
Points sample(Curve curve, double turns = 1) {
  constexpr int kChords = 4096;  // each strays under 0.2 µm from a 200 mm shape
  Points points;
  for (int i = 0; i <= kChords; ++i) points.push_back(curve(turns * kTurn * i / kChords));
  return points;
}

Points outline(MotionKind kind) {
  using std::cos;
  using std::sin;
  switch (kind) {
    case MotionKind::kBelt:
      return {{0, 0, 0}, {1, 0, 0}};
    case MotionKind::kCircle:
      return sample([](double a) { return Vector3d(cos(a), sin(a), 0); });
    case MotionKind::kSquare:
      return {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 0}};
    case MotionKind::kEight:  // Gerono's curve
      return sample([](double a) { return Vector3d(sin(a), sin(a) * cos(a), 0); });
    case MotionKind::kLemniscate:  // Bernoulli's
      return sample([](double a) -> Vector3d {
        return Vector3d(cos(a), sin(a) * cos(a), 0) / (1 + sin(a) * sin(a));
      });
    case MotionKind::kZigzag:
      return {{0, 0, 0}, {2, 5, 0}, {4, 0, 0}, {6, 5, 0}, {8, 0, 0}, {10, 5, 0}};
    case MotionKind::kSpiral:  // Archimedes', outward
      return sample([](double a) -> Vector3d { return (kTurn + a) * Vector3d(cos(a), sin(a), 0); },
                    2.5);
    default:
      return {Vector3d::Zero()};
  }
}

bool is_closed(const Points& points) { return (points.front() - points.back()).norm() < 1e-9; }

AlignedBox3d bounds(const Points& points, const Eigen::Matrix3d& turn) {
  AlignedBox3d box;
  for (const Vector3d& point : points) box.extend(Vector3d(turn * point));
  return box;
}

Vector3d within(const Vector3d& size, Rng& rng) {
  Vector3d point;
  for (int i = 0; i < 3; ++i) point[i] = size[i] * rng.uniform(-0.5, 0.5);
  return point;
}

// A heading and tilt at which the shape fits, or none of either if it is too large for the box.
Eigen::Matrix3d orientation(const Points& points, const SimMotion& motion, Rng& rng) {
  const double max_tilt = motion.kind == MotionKind::kBelt ? 0 : motion.max_tilt;
  for (int attempt = 0; attempt < kMaxAttempts; ++attempt) {
    const AngleAxisd heading(rng.angle(), Vector3d::UnitZ());
    const double hinge = rng.angle();
    const AngleAxisd tilt(motion.region.size.z() > 0 ? rng.uniform(0, max_tilt) : 0,
                          Vector3d(std::cos(hinge), std::sin(hinge), 0));
    Eigen::Matrix3d turn = tilt.toRotationMatrix() * heading.toRotationMatrix();
    if ((motion.region.size - bounds(points, turn).sizes()).minCoeff() > -1e-9) return turn;
  }
  return Eigen::Matrix3d::Identity();
}

Points place_in_region(const SimMotion& motion, Rng& rng) {
  const WorkBox& region = motion.region;
  if (motion.kind == MotionKind::kStatic) return {region.centre + within(region.size, rng)};

  const double share = motion.kind == MotionKind::kBelt ? 1 : rng.uniform(0.6, 0.8);
  const double size = motion.size.value_or(share * region.size.head<2>().minCoeff());
  Points points = outline(motion.kind);
  const double scale = size / bounds(points, Eigen::Matrix3d::Identity()).sizes().maxCoeff();
  for (Vector3d& point : points) point *= scale;

  const Eigen::Matrix3d turn = orientation(points, motion, rng);
  const AlignedBox3d extent = bounds(points, turn);
  const Vector3d room = (region.size - extent.sizes()).cwiseMax(0);
  const Vector3d shift = region.centre + within(room / 2, rng) - extent.center();
  for (Vector3d& point : points) point = turn * point + shift;
  return points;
}

}  // namespace

GoalMotion::GoalMotion(const SimMotion& motion, Rng rng)
    : kind_(motion.kind), speed_(motion.speed), ramp_(motion.ramp) {
  if (kind_ == MotionKind::kTrack) {
    for (const TrackPoint& point : motion.track.points) {
      Vector3d& position = points_.emplace_back(point.position);
      if (!motion.track.has_z || motion.region.size.z() == 0)
        position.z() = motion.region.centre.z();
      marks_.push_back(point.t);
    }
    duration_ = marks_.back();
    return;
  }

  points_ = place_in_region(motion, rng);
  ripple_ = BeltRipple(rng);
  marks_.push_back(0);
  for (std::size_t i = 1; i < points_.size(); ++i) {
    marks_.push_back(marks_.back() + (points_[i] - points_[i - 1]).norm());
  }
  if (is_closed(points_)) laps_ = motion.laps;
  const double length = laps_ * marks_.back();
  duration_ = motion.rest;
  if (length == 0) return;

  double early = 0;
  duration_ = 2 * length / speed_ + ramp_;
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (early + duration_) / 2;
    (progress(middle) < length ? early : duration_) = middle;
  }
}

double GoalMotion::progress(double time) const noexcept {
  if (kind_ == MotionKind::kTrack) return time;
  const double at_speed = time < ramp_ ? time * time / (2 * ramp_) : time - ramp_ / 2;
  return speed_ * (at_speed + (kind_ == MotionKind::kBelt ? ripple_.lead(at_speed) : 0));
}

Vector3d GoalMotion::at(double time) const noexcept {
  if (time <= 0) return points_.front();
  if (time >= duration_) return points_.back();
  const double mark = laps_ > 1 ? std::fmod(progress(time), marks_.back()) : progress(time);
  const std::size_t next = std::ranges::upper_bound(marks_, mark) - marks_.begin();
  if (next == marks_.size()) return points_.back();
  const double share = (mark - marks_[next - 1]) / (marks_[next] - marks_[next - 1]);
  return points_[next - 1] + share * (points_[next] - points_[next - 1]);
}

Vector3d GoalMotion::tool_start(const WorkBox& box, Rng rng) const {
  const AlignedBox3d inside(box.centre - box.size / 2, box.centre + box.size / 2);
  for (int attempt = 0; kind_ == MotionKind::kBelt && attempt < kMaxAttempts; ++attempt) {
    // Never from below, where the tool would have to pass through the target.
    const double rise = box.size.z() > 0 ? rng.uniform() : 0;
    const double level = std::sqrt(1 - rise * rise);
    const double heading = rng.angle();
    Vector3d start = at(0) + kBeltHeadStart * Vector3d(level * std::cos(heading),
                                                       level * std::sin(heading), rise);
    if (inside.exteriorDistance(start) < 1e-9) return start;
  }
  return box.centre;
}

}  // namespace parvis
