#pragma once

// The plant and the checker in this folder use nothing of Parvis but the public Loop.

#include <Eigen/Geometry>
#include <array>
#include <numbers>
#include <optional>

namespace trial {

using Vec = Eigen::Vector3d;

inline constexpr double kDegree = std::numbers::pi / 180;

/// A crank at the angle q points along u cos q + w sin q. A rod joins it to the platform.
struct Leg {
  Vec motor, u, w;
  Vec anchor;  ///< The rod's end, from the platform's centre.
  double crank = 0;
  double rod = 0;
};

/// A posture. The pose is (x, y, z), or (x, y, φ) in the plane.
struct Posture {
  Vec q, pose;
  Eigen::Matrix3d by_pose;  ///< The rods' lengths, differentiated by the pose.
  Vec by_joint;             ///< And by each one's own joint: 0 where the leg is straight.

  /// Changes its sign at a parallel singularity.
  [[nodiscard]] double determinant() const { return by_pose.determinant(); }
};

/// Either mechanism, solved by Newton's method alone.
struct Linkage {
  bool planar = false;
  std::array<Leg, 3> legs;

  [[nodiscard]] Vec centre(const Vec& pose) const {
    return {pose.x(), pose.y(), planar ? 0 : pose.z()};
  }
  [[nodiscard]] Vec elbow(int i, double q) const {
    return legs[i].motor + legs[i].crank * (std::cos(q) * legs[i].u + std::sin(q) * legs[i].w);
  }
  [[nodiscard]] std::array<Vec, 3> anchors(const Vec& pose) const {
    const double c = planar ? std::cos(pose.z()) : 1;
    const double s = planar ? std::sin(pose.z()) : 0;
    std::array<Vec, 3> result;
    for (int i = 0; i < 3; ++i) {
      const Vec& a = legs[i].anchor;
      result[i] = centre(pose) + Vec(c * a.x() - s * a.y(), s * a.x() + c * a.y(), 0);
    }
    return result;
  }

  /// Nothing if the rods do not meet near `pose`.
  [[nodiscard]] std::optional<Posture> close(const Vec& q, const Vec& pose) const {
    const std::array elbows{elbow(0, q[0]), elbow(1, q[1]), elbow(2, q[2])};
    Posture at{q, pose, {}, {}};
    for (int step = 0; step < 30; ++step) {
      const std::array<Vec, 3> ends = anchors(at.pose);
      Vec miss;
      for (int i = 0; i < 3; ++i) {
        const Leg& leg = legs[i];
        const Vec rod = (ends[i] - elbows[i]) / leg.rod;
        miss[i] = (rod.squaredNorm() - 1) * leg.rod / 2;
        at.by_pose.row(i) = rod;
        if (planar) at.by_pose(i, 2) = (ends[i] - centre(at.pose)).cross(rod).z();
        at.by_joint[i] = -rod.dot(leg.u.cross(leg.w).cross(elbows[i] - leg.motor));
      }
      if (miss.norm() < 1e-8) return at;
      at.pose -= at.by_pose.inverse() * miss;
    }
    return std::nullopt;
  }

  /// Turns the joints evenly to `q`. Nothing if that would pass a parallel singularity.
  [[nodiscard]] std::optional<Posture> turn(Posture from, const Vec& q) const {
    const int steps = static_cast<int>((q - from.q).cwiseAbs().maxCoeff() / (0.5 * kDegree)) + 1;
    for (int left = steps; left > 0; --left) {
      const auto next = close(from.q + (q - from.q) / left, from.pose);
      if (!next || next->determinant() * from.determinant() <= 0) return std::nullopt;
      from = *next;
    }
    return from;
  }
};

}  // namespace trial
