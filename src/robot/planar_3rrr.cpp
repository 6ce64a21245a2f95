#include "parvis/robot/planar_3rrr.hpp"

#include <fmt/core.h>

#include <Eigen/LU>
#include <tuple>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "robot/angles.hpp"
#include "robot/branches.hpp"
#include "robot/polynomial.hpp"

namespace parvis {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector2d;
using Eigen::Vector3d;
using Legs = std::array<Planar3RrrLeg, 3>;
using Assemblies = FixedVector<Vector3d, 6>;
using std::numbers::pi;

double cross(const Vector2d& a, const Vector2d& b) { return a.x() * b.y() - a.y() * b.x(); }
Vector2d left_of(const Vector2d& v) { return {-v.y(), v.x()}; }
Vector2d direction(double angle) { return {std::cos(angle), std::sin(angle)}; }
Vector2d turned(const Vector2d& v, const Vector2d& by) { return by.x() * v + by.y() * left_of(v); }
double bearing(const Vector2d& v) { return std::atan2(v.y(), v.x()); }
int sign(double value) { return static_cast<int>(value > 0) - static_cast<int>(value < 0); }
int sign(ElbowSide side) { return side == ElbowSide::kLeft ? 1 : -1; }

Vector2d centroid(const Legs& legs, Vector2d Planar3RrrLeg::* point) {
  return (legs[0].*point + legs[1].*point + legs[2].*point) / 3;
}

// The RMS distance of the platform's joints from their centroid: the length that a turn is
// multiplied by to compare it with a move.
double platform_radius(const Legs& legs) {
  const Vector2d middle = centroid(legs, &Planar3RrrLeg::platform);
  double sum = 0;
  for (const Planar3RrrLeg& leg : legs) sum += (leg.platform - middle).squaredNorm();
  return std::sqrt(sum / 3);
}

// The law of cosines in the triangle of motor, elbow and platform joint.
std::optional<LegAngles> leg_angles(const Planar3RrrLeg& leg, double inward, const Pose& pose) {
  if (pose.size() != 3) return std::nullopt;
  const Vector2d d = pose.head<2>() + turned(leg.platform, direction(pose[2])) - leg.base;
  const auto spread =
      angle_of_cosine((d.squaredNorm() + leg.proximal * leg.proximal - leg.distal * leg.distal) /
                      (2 * leg.proximal * d.norm()));
  if (!spread) return std::nullopt;
  const double middle = inward + wrap_angle(bearing(d) - inward) - leg.joint_zero;
  return LegAngles{middle + sign(leg.elbow) * *spread, middle - sign(leg.elbow) * *spread};
}

// The robot with its motors locked: a platform on three struts, which stand on the elbows.
class Locked {
 public:
  struct Loops {
    Vector3d error;  // (|strut|² - l²) / 2l, which is near to the error in length
    Matrix3d Jx;     // its derivative by the pose
    Vector3d Jq;     // and minus its derivative by each joint
  };

  Locked(const Legs& legs, const Joints& q) : legs_(legs), radius_(platform_radius(legs)) {
    for (int i = 0; i < 3; ++i) {
      elbows_[i] = legs[i].base + legs[i].proximal * direction(q[i] + legs[i].joint_zero);
      size_ = std::max(size_, legs[i].distal);
    }
  }

  [[nodiscard]] Loops loops(const Vector3d& pose) const {
    Loops result;
    const Vector2d turn = direction(pose.z());
    for (int i = 0; i < 3; ++i) {
      const Vector2d arm = turned(legs_[i].platform, turn);
      const Vector2d strut = (pose.head<2>() + arm - elbows_[i]) / legs_[i].distal;
      result.error[i] = (strut.squaredNorm() - 1) * legs_[i].distal / 2;
      result.Jx.row(i) = Vector3d(strut.x(), strut.y(), cross(arm, strut));
      result.Jq[i] = cross(elbows_[i] - legs_[i].base, strut);
    }
    return result;
  }

  // In units of the longest strut.
  [[nodiscard]] double distance(const Vector3d& a, const Vector3d& b) const {
    return Vector3d(a.x() - b.x(), a.y() - b.y(), radius_ * wrap_angle(a.z() - b.z())).norm() /
           size_;
  }

  // Newton's method. At a singularity it only halves the error in each step, hence so many.
  [[nodiscard]] std::optional<Vector3d> settle(Vector3d pose) const {
    for (int step = 0; step < 24 && pose.allFinite(); ++step) {
      const Loops at = loops(pose);
      if (at.error.norm() < 1e-13 * size_) return pose;
      pose -= at.Jx.inverse() * at.error;
    }
    return std::nullopt;
  }

  // Best first: `rank(pose)` is least for the best.
  template <typename Rank>
  [[nodiscard]] Assemblies assemblies(Rank rank) const {
    Assemblies found;
    search_half_turn(0, found);
    search_half_turn(pi, found);
    for (Vector3d* next = found.begin(); next != found.end(); ++next) {
      std::iter_swap(next, std::ranges::min_element(next, found.end(), {}, rank));
    }
    return found;
  }

 private:
  // With the platform turned by φ, strut i holds its origin on a circle about this point.
  [[nodiscard]] std::array<Vector2d, 3> centres(double phi) const {
    std::array<Vector2d, 3> result;
    const Vector2d turn = direction(phi);
    for (int i = 0; i < 3; ++i) result[i] = elbows_[i] - turned(legs_[i].platform, turn);
    return result;
  }

  // Circles i and j cross at points p, taken from centre i, with p·u = this; u joins the centres.
  [[nodiscard]] double chord(int i, int j, const Vector2d& u) const {
    return (std::pow(legs_[i].distal, 2) - std::pow(legs_[j].distal, 2) + u.squaredNorm()) / 2;
  }

  // Zero if the three circles share a point: two chords give p, and |p| = l_0, with the divisor
  // multiplied out. A trigonometric polynomial of degree 3 in φ.
  [[nodiscard]] double closure(double phi) const {
    const auto c = centres(phi);
    const Vector2d u = c[1] - c[0];
    const Vector2d v = c[2] - c[0];
    return (chord(0, 1, u) * v - chord(0, 2, v) * u).squaredNorm() -
           std::pow(legs_[0].distal * cross(u, v), 2);
  }

  // t = tan((φ - middle) / 2) makes the closure a sextic. Two half turns keep t from infinity.
  void search_half_turn(double middle, Assemblies& found) const {
    constexpr double kEnd = 1.05;
    constexpr std::array kNodes{-1.0, -0.8, -0.45, 0.0, 0.45, 0.8, 1.0};
    const auto phi_at = [&](double t) { return middle + 2 * std::atan(t); };
    std::array<double, 7> values{};
    std::ranges::transform(kNodes, values.begin(),
                           [&](double t) { return closure(phi_at(t)) * std::pow(1 + t * t, 3); });
    const auto sextic = Polynomial<6>::through(kNodes, values);
    for (const double t : sextic.roots(-kEnd, kEnd)) add_poses(phi_at(t), found);
    // A double root changes no sign. It is a singular pose, or two poses with the same φ.
    for (const double t : sextic.derivative().roots(-kEnd, kEnd)) add_poses(phi_at(t), found);
  }

  // Tries both crossings of every two circles, since some may be concentric or only touch.
  void add_poses(double phi, Assemblies& found) const {
    const auto c = centres(phi);
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3;
      const int third = (i + 2) % 3;
      const Vector2d u = c[j] - c[i];
      const Vector2d foot = chord(i, j, u) / u.squaredNorm() * u;
      const double height = std::sqrt(std::pow(legs_[i].distal, 2) - foot.squaredNorm());
      for (const double side : {-height, height}) {
        const Vector2d p = c[i] + foot + side * left_of(u).normalized();
        const double miss = (p - c[third]).norm() - legs_[third].distal;
        if (std::abs(miss) < 1e-3 * size_) add_if_new({p.x(), p.y(), phi}, found);
      }
    }
  }

  void add_if_new(const Vector3d& guess, Assemblies& found) const {
    const auto pose = settle(guess);
    const auto same = [&](const Vector3d& known) { return distance(known, *pose) < 1e-5; };
    if (pose && std::ranges::none_of(found, same)) {
      found.push_back({pose->x(), pose->y(), wrap_angle(pose->z())});
    }
  }

  const Legs& legs_;
  std::array<Vector2d, 3> elbows_;
  double radius_;
  double size_ = 0;
};

Assemblies own_first(const Legs& legs, const Joints& q, const Vector3d& home, int home_side) {
  const Locked locked(legs, q);
  return locked.assemblies([&](const Vector3d& pose) {
    const Locked::Loops at = locked.loops(pose);
    int flipped = 0;
    for (int i = 0; i < 3; ++i) flipped += static_cast<int>(sign(at.Jq[i]) == sign(legs[i].elbow));
    return std::tuple(flipped, sign(at.Jx.determinant()) != home_side, locked.distance(pose, home));
  });
}

// The sign of det Jx, which only a parallel singularity can change. 0 if `pose` is out of reach.
int side_of(const Planar3Rrr& robot, const Pose& pose) {
  const auto q = robot.inverse(pose);
  return q ? sign(Locked(robot.geometry().legs, *q).loops(pose).Jx.determinant()) : 0;
}

void check_legs(const Legs& legs) {
  for (int i = 0; i < 3; ++i) {
    const Planar3RrrLeg& leg = legs[i];
    const bool finite = std::isfinite(leg.base.sum() + leg.platform.sum() + leg.proximal +
                                      leg.distal + leg.joint_zero);
    if (!finite || leg.proximal <= 0 || leg.distal <= 0) {
      throw InputError(fmt::format(
          "leg {} needs finite dimensions and lengths above 0; found proximal {:g}, distal {:g} mm",
          i + 1, leg.proximal / kMm, leg.distal / kMm));
    }
  }
  if (platform_radius(legs) < 1e-9 * legs[0].distal) {
    throw InputError("the platform's three joints are at one point, so nothing sets its turn");
  }
}

// Whether some pose is within every leg's full stretch. At a given turn, each leg confines the
// platform's origin to a disc; projecting on each in turn ends in all three if they overlap.
bool can_be_assembled(const Legs& legs) {
  for (int degrees = 0; degrees < 360; ++degrees) {
    const Vector2d turn = direction(degrees * kDeg);
    Vector2d p = centroid(legs, &Planar3RrrLeg::base);
    for (int step = 0, inside = 0; step < 150; ++step) {
      const Planar3RrrLeg& leg = legs[step % 3];
      const Vector2d d = p + turned(leg.platform, turn) - leg.base;
      const double excess = 1 - (leg.proximal + leg.distal) / d.norm();
      if (excess > 0) p -= excess * d;
      inside = excess < 1e-6 ? inside + 1 : 0;
      if (inside == 3) return true;
    }
  }
  return false;
}

}  // namespace

Planar3Rrr::Planar3Rrr(const Planar3RrrGeometry& geometry) : geometry_(geometry) {
  const Legs& legs = geometry.legs;
  check_legs(legs);
  const Vector2d middle = centroid(legs, &Planar3RrrLeg::base);
  if (!can_be_assembled(legs)) {
    throw InputError(fmt::format(
        "the legs cannot all reach the platform: links of {:g} + {:g} mm do not bridge a motor "
        "{:g} mm from the middle of the base and a platform radius of {:g} mm",
        legs[0].proximal / kMm, legs[0].distal / kMm, (legs[0].base - middle).norm() / kMm,
        platform_radius(legs) / kMm));
  }
  for (int i = 0; i < 3; ++i) inward_[i] = bearing(middle - legs[i].base);
  home_side_ = side_of(*this, home());
}

Pose Planar3Rrr::home() const noexcept {
  const Vector2d p = centroid(geometry_.legs, &Planar3RrrLeg::base) -
                     centroid(geometry_.legs, &Planar3RrrLeg::platform);
  return Vector3d(p.x(), p.y(), 0);
}

std::optional<Joints> Planar3Rrr::inverse(const Pose& pose) const noexcept {
  return own_branch(3, [&](int i) { return leg_angles(geometry_.legs[i], inward_[i], pose); });
}

std::vector<Joints> Planar3Rrr::all_inverse(const Pose& pose) const {
  return all_branches(3, [&](int i) { return leg_angles(geometry_.legs[i], inward_[i], pose); });
}

std::optional<Pose> Planar3Rrr::forward(const Joints& q) const noexcept {
  if (q.size() != 3) return std::nullopt;
  const Assemblies found = own_first(geometry_.legs, q, home(), home_side_);
  if (found.empty()) return std::nullopt;
  return Pose(found[0]);
}

std::vector<Pose> Planar3Rrr::all_forward(const Joints& q) const {
  if (q.size() != 3) return {};
  const Assemblies found = own_first(geometry_.legs, q, home(), home_side_);
  return {found.begin(), found.end()};
}

std::optional<Pose> Planar3Rrr::forward_near(const Joints& q, const Pose& near) const noexcept {
  if (q.size() != 3 || near.size() != 3 || !near.allFinite()) return forward(q);
  const Locked locked(geometry_.legs, q);
  const int side = side_of(*this, near);
  const auto crossed = [&](const Vector3d& pose) {
    return sign(locked.loops(pose).Jx.determinant()) == -side;
  };
  const auto settled = locked.settle(near);
  if (settled && !crossed(*settled) && locked.distance(*settled, near) < 0.05) {
    return Pose(*settled);
  }

  // After a long step Newton's method can end in any assembly, so look at them all.
  const Assemblies found = locked.assemblies(
      [&](const Vector3d& pose) { return std::pair(crossed(pose), locked.distance(pose, near)); });
  if (found.empty()) return std::nullopt;
  Pose pose = found[0];
  pose[2] = near[2] + wrap_angle(pose[2] - near[2]);
  return pose;
}

Jacobians Planar3Rrr::jacobians(const Joints& q, const Pose& pose) const noexcept {
  const Locked::Loops at = Locked(geometry_.legs, q).loops(pose);
  return {at.Jx, at.Jq.asDiagonal()};
}

SingularityDistance Planar3Rrr::singularity_distance(const Joints& q,
                                                     const Pose& pose) const noexcept {
  const Legs& legs = geometry_.legs;
  const Locked::Loops at = Locked(legs, q).loops(pose);
  double serial = 1;
  for (int i = 0; i < 3; ++i) serial = std::min(serial, std::abs(at.Jq[i]) / legs[i].proximal);
  // The most is for struts at 120° to each other, each at right angles to the platform's radius.
  const double max = 1.5 * std::numbers::sqrt3 * platform_radius(legs);
  return {serial, std::abs(at.Jx.determinant()) / max};
}

}  // namespace parvis
