#include "jobs/pick_layout.hpp"

#include <utility>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {

using Eigen::Vector3d;

Vector3d on_surface(const Surface& surface, Pixel pixel) {
  const View view = surface.view(surface.z);
  Vector3d below_camera = surface.X_BC.translation();
  below_camera.z() = surface.z;
  const auto point =
      triangulate(std::array{Ray<View>{&view, {pixel.u, pixel.v}}}, below_camera, surface.z);
  if (!point) throw JobError("the middle of target.region does not lie on the belt");
  return *point;
}

WorkBox box_about(const Workspace& workspace, const std::vector<Vector3d>& places) {
  constexpr double kGrowth = 5 * kMm;
  Eigen::AlignedBox3d box;
  for (const Vector3d& place : places) box.extend(place);
  const auto is_sound = [&](const Vector3d& point) {
    const auto distance = workspace.at(point, 2 * kDeg);
    return distance && distance->serial > 0.2 && distance->parallel > 0.15;
  };
  // Each side in turn, by its corners.
  for (bool grew = true; std::exchange(grew, false);) {
    for (int side = 0; side < 4; ++side) {
      Eigen::AlignedBox3d larger = box;
      const int axis = side / 2;
      const bool upper = side % 2 == 1;
      (upper ? larger.max() : larger.min())[axis] += upper ? kGrowth : -kGrowth;
      bool sound = true;
      for (int corner = 0; corner < 8; ++corner) {
        if ((corner >> axis & 1) != side % 2) continue;
        sound =
            sound && is_sound(larger.corner(static_cast<Eigen::AlignedBox3d::CornerType>(corner)));
      }
      if (sound) box = larger;
      grew = grew || sound;
    }
  }
  return {box.center(), box.sizes()};
}

}  // namespace parvis
