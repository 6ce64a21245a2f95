#pragma once

#include <memory>
#include <variant>

#include "parvis/robot/delta.hpp"
#include "parvis/robot/planar_3rrr.hpp"

namespace parvis {

/// A Delta with a fourth joint, which turns the tool about z. Its reading is the pose's φ.
struct WristDeltaGeometry {
  DeltaGeometry legs;
};

/// The dimensions of any robot that Parvis knows. Later versions may add alternatives at the end.
using RobotGeometry = std::variant<DeltaGeometry, Planar3RrrGeometry, WristDeltaGeometry>;

/// Throws InputError as the mechanism's constructor does.
[[nodiscard]] std::shared_ptr<const Mechanism> make_mechanism(const RobotGeometry& geometry);

}  // namespace parvis
