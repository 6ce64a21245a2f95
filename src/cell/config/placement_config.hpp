#pragma once

#include "cell/config/control_config.hpp"
#include "optics/rotation.hpp"

namespace parvis {

/// The keys of [robots.NAME] that say where a robot stands and what room it takes up.
inline void read_placement(const Section& table, const RobotGeometry& geometry, RobotModel& model) {
  using Eigen::Vector3d;
  // About the cell's x, then its y, then its z.
  const Vector3d turn(table.numbers("rotation_deg", 3, {-360, 360}, {0, 0, 0}).data());
  for (int i = 0; i < 3; ++i) {
    model.X_WB.rotation = rotation_by(Vector3d::Unit(i) * turn[i] * kDeg) * model.X_WB.rotation;
  }
  if (!table.has("position_mm")) table.fail("position_mm", "is needed, to keep the robots apart");
  model.X_WB.position = read_vector_mm(table, "position_mm", Vector3d::Zero());
  model.body = {geometry, table.number("link_radius_mm", {0, 500}, 25) * kMm,
                read_vector_mm(table, "tip_mm", Vector3d::Zero()),
                table.number("tip_radius_mm", {0, 500}, 25) * kMm};
}

}  // namespace parvis
