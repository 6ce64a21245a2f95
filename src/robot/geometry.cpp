#include "robot/geometry.hpp"

#include "robot/mechanism_type.hpp"

namespace parvis {

extern const MechanismType kDeltaType;
extern const MechanismType kPlanar3RrrType;
extern const MechanismType kWristDeltaType;

std::span<const MechanismType* const> mechanism_types() noexcept {
  static constexpr std::array kTypes{&kDeltaType, &kPlanar3RrrType, &kWristDeltaType};
  static_assert(kTypes.size() == std::variant_size_v<RobotGeometry>);
  return kTypes;
}

std::shared_ptr<const Mechanism> make_mechanism(const RobotGeometry& geometry) {
  return type_of(geometry).make(geometry);
}

RobotGeometry legs_of(const RobotGeometry& geometry) {
  const auto without_wrist = type_of(geometry).without_wrist;
  return without_wrist != nullptr ? without_wrist(geometry) : geometry;
}

bool is_planar(const RobotGeometry& geometry) noexcept {
  return !index_of(type_of(geometry).axes, Axis::kZ);
}

FixedVector<LegPoints, kMaxLegs> leg_points(const RobotGeometry& geometry, const Joints& q,
                                            const Pose& pose) noexcept {
  const MechanismType& type = type_of(geometry);
  FixedVector<LegPoints, kMaxLegs> legs;
  for (int i = 0; i < type.leg_count; ++i) legs.push_back(type.leg(geometry, i, q[i], pose));
  return legs;
}

}  // namespace parvis
