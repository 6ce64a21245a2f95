#include "robot/workspace.hpp"

#include <Eigen/LU>
#include <cmath>

#include "parvis/core/units.hpp"
#include "robot/mechanism_type.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kJointMargin = 8 * kDeg;
constexpr SingularityDistance kComfort{.serial = 0.4, .parallel = 0.2};

// Whether `holds` for all points of a grid in `box`, which has 2 * steps + 1 along each edge.
template <typename Predicate>
bool on_grid(const WorkBox& box, int steps, Predicate holds) {
  const int layers = box.size.z() > 0 ? steps : 0;
  for (int z = -layers; z <= layers; ++z) {
    for (int y = -steps; y <= steps; ++y) {
      for (int x = -steps; x <= steps; ++x) {
        if (!holds(box.at(Vector3d(x, y, z) / steps))) return false;
      }
    }
  }
  return true;
}

double determinant(const Mechanism& mechanism, const Joints& q, const Pose& pose) {
  return legs_block(mechanism.jacobians(q, pose).Jx).determinant();
}

}  // namespace

Workspace::Workspace(const RobotGeometry& geometry, std::optional<JointRange> limits, double phi)
    : mechanism_(make_mechanism(geometry)),
      limits_(std::move(limits)),
      phi_(phi),
      bounds_(type_of(geometry).bounds(geometry)) {
  // The assembly's side is read at the most central pose that `forward` gives back.
  double nearest = HUGE_VAL;
  on_grid(bounds_, 10, [&](const Vector3d& p_BT) {
    const double distance = (p_BT - bounds_.at({0, 0, -0.3})).norm();
    if (distance >= nearest) return true;
    const Pose pose = mechanism_->pose_at(p_BT);
    const auto q = mechanism_->inverse(pose);
    const auto back = q ? mechanism_->forward(*q) : std::nullopt;
    if (back && (*back - pose).norm() < 1e-6 * bounds_.size.x()) {
      nearest = distance;
      side_ = determinant(*mechanism_, *q, pose);
    }
    return true;
  });
}

std::optional<SingularityDistance> Workspace::at(const Vector3d& p_BT,
                                                 double margin) const noexcept {
  const Pose pose = turned_to(*mechanism_, mechanism_->pose_at(p_BT), phi_);
  const auto q = mechanism_->inverse(pose);
  if (!q || p_BT.z() > 0 || (limits_ && !limits_->contains(*q, margin))) return std::nullopt;
  if (side_ * determinant(*mechanism_, *q, pose) < 0) return std::nullopt;
  return mechanism_->singularity_distance(*q, pose);
}

bool Workspace::is_comfortable(const WorkBox& box) const noexcept {
  return on_grid(box, 3, [&](const Vector3d& p_BT) {
    const auto distance = at(p_BT, kJointMargin);
    return distance && distance->serial >= kComfort.serial &&
           distance->parallel >= kComfort.parallel;
  });
}

WorkBox Workspace::fit_box(const std::optional<Vector3d>& centre) const {
  const double unit = std::pow(10, std::floor(std::log10(bounds_.size.x() / 100)));
  const Vector3d growth = unit * bounds_.size.cwiseSign();
  WorkBox best{centre.value_or(bounds_.centre), Vector3d::Zero()};
  const auto grow_at = [&](const Vector3d& point) {
    while (is_comfortable({point, best.size + growth})) best = {point, best.size + growth};
  };
  if (centre) {
    grow_at(*centre);
    return best;
  }

  const auto grow_near = [&](const Vector3d& point) {
    grow_at((point / unit).array().round() * unit + 0.0);  // + 0.0 turns -0 into 0
    return true;
  };
  // A box on the robot's axis is the easiest to think in, so another must be clearly larger.
  constexpr int kLevels = 40;
  for (int z = -kLevels; z <= kLevels; ++z) grow_near(bounds_.at({0, 0, 1.0 * z / kLevels}));
  const WorkBox central = best;
  on_grid(bounds_, 12, grow_near);
  return best.size.x() > 1.25 * central.size.x() ? best : central;
}

Workspace::Reach Workspace::reach() const {
  const int axes = bounds_.size.z() > 0 ? 3 : 2;
  const int steps = axes == 3 ? 28 : 150;
  Vector3d low = Vector3d::Constant(HUGE_VAL);
  Vector3d high = -low;
  // The grid is coarse, so from each of its outermost points creep on to the very edge.
  const auto creep = [&](Vector3d p_BT, int axis, double direction, double& end) {
    const double near = bounds_.size[axis] / steps;
    if (std::abs(end - p_BT[axis]) > near) return;
    const double step = direction * near / 200;
    for (p_BT[axis] = end + step; at(p_BT); p_BT[axis] += step) end = p_BT[axis];
  };
  int inside = 0;
  const auto visit = [&](const Vector3d& p_BT) {
    if (!at(p_BT)) return true;
    ++inside;
    low = low.cwiseMin(p_BT);
    high = high.cwiseMax(p_BT);
    for (int axis = 0; axis < axes; ++axis) {
      creep(p_BT, axis, -1, low[axis]);
      creep(p_BT, axis, 1, high[axis]);
    }
    return true;
  };
  on_grid(bounds_, steps, visit);
  if (inside == 0) return {};

  inside = 0;
  const WorkBox rough{(low + high) / 2, 1.05 * (high - low)};
  on_grid(rough, steps, visit);
  const Vector3d cell = rough.size / (2 * steps);
  return {{(low + high) / 2, high - low},
          inside * cell.x() * cell.y() * (axes == 3 ? cell.z() : 1)};
}

Workspace::BoxSurvey Workspace::survey(const WorkBox& box) const {
  SingularityDistance min{1, 1};
  double inside = 0;
  double all = 0;
  on_grid(box, 12, [&](const Vector3d& p_BT) {
    ++all;
    if (const auto distance = at(p_BT)) {
      ++inside;
      min = {std::min(min.serial, distance->serial), std::min(min.parallel, distance->parallel)};
    }
    return true;
  });
  return {inside / all, inside > 0 ? min : SingularityDistance{}};
}

}  // namespace parvis
