#pragma once

#include <Eigen/Geometry>
#include <array>

namespace parvis {

inline constexpr int kFingers = 3;

/// Where three fingertips hold a cube by its side faces, in the cube's frame.
///
/// The thumb takes the middle of one face. The other two take the faces next to it, a quarter of an
/// edge beyond the middle. The cube's centre is then the centroid of the three contacts, so they
/// share its weight equally; and forces aimed at that centre cancel, with the same normal part at
/// each and with a friction of at most 0.5.
struct CubeGrasp {
  struct Contact {
    Eigen::Vector3d point;
    Eigen::Vector3d normal;  ///< Out of the face.
    Eigen::Vector3d push;    ///< The finger's force, for 1 N along the normal.
  };

  std::array<Contact, kFingers> contacts;
  int thumb = 0;

  /// Of the twelve such grasps, the one that best suits fingers that come from the level directions
  /// `sides`, in the cell's frame. If they are 120° apart, none goes over 19° out of its way.
  [[nodiscard]] static CubeGrasp best(double edge, const Eigen::Matrix3d& R_WO,
                                      const std::array<Eigen::Vector3d, kFingers>& sides) noexcept {
    using Eigen::Vector3d;
    int upright = 0;
    R_WO.row(2).cwiseAbs().maxCoeff(&upright);
    const bool anticlockwise = (sides[1] - sides[0]).cross(sides[2] - sides[0]).z() > 0;
    const Vector3d up =
        Vector3d::Unit(upright) * ((R_WO(2, upright) > 0) == anticlockwise ? 1 : -1);

    CubeGrasp best{};
    double best_fit = -HUGE_VAL;
    Vector3d front = Vector3d::Unit((upright + 1) % 3);
    for (int face = 0; face < 4; ++face, front = up.cross(front).eval()) {
      const Vector3d left = up.cross(front);
      const std::array<Vector3d, kFingers> normals{front, left, -left};
      for (int thumb = 0; thumb < kFingers; ++thumb) {
        CubeGrasp grasp{.contacts = {}, .thumb = thumb};
        double fit = 0;
        for (int k = 0; k < kFingers; ++k) {
          const int finger = (thumb + k) % kFingers;
          const Vector3d out = normals[k] - (k == 0 ? 0 : 0.5) * front;
          grasp.contacts[finger] = {edge / 2 * out, normals[k], -out};
          fit += sides[finger].dot(R_WO * out.normalized());
        }
        if (fit <= best_fit) continue;
        best_fit = fit;
        best = grasp;
      }
    }
    return best;
  }
};

}  // namespace parvis
