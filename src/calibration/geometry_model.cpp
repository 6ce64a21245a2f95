#include "calibration/geometry_model.hpp"

#include <fmt/format.h>

#include <span>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {

GeometryModel::GeometryModel(RobotGeometry nominal, GeometryChoice choice)
    : nominal_(std::move(nominal)) {
  const bool ten = choice == GeometryChoice::kTen;
  const MechanismType& type = type_of(nominal_);
  if (type.joint_count() != 3) {
    throw InputError("the geometry fit is for three joints; leave [robot.wrist] out for it");
  }
  if (ten && !type.has_ten_parameter_model) {
    throw InputError("the ten-parameter model is a Delta's; use the full one for this robot");
  }
  for (const Dimension& dimension : type_of(nominal_).dimensions(nominal_)) {
    if (!dimension.fitted || (ten && dimension.key == "azimuth_deg")) {
      parameter_of_.push_back(-1);
      continue;
    }
    const bool common = ten && dimension.key == "base_radius_mm";
    if (!common || dimension.leg == 0) {
      parameters_.push_back(
          {common ? std::string(dimension.key)
                  : fmt::format("{}[{}]{}", dimension.key, dimension.leg + 1, dimension.coordinate),
           dimension.angle(), *dimension.value});
    }
    parameter_of_.push_back(count() - 1);
  }
}

double GeometryModel::reach() const { return type_of(nominal_).leg_length(nominal_); }

double GeometryModel::tolerance(bool angle) const { return angle ? 0.5 * kDeg : 0.0025 * reach(); }

RobotGeometry GeometryModel::changed(const double* changes) const {
  RobotGeometry geometry = nominal_;
  for (auto index = parameter_of_.begin();
       const Dimension& dimension : type_of(geometry).dimensions(geometry)) {
    if (*index >= 0) *dimension.value += changes[*index];
    ++index;
  }
  return geometry;
}

std::shared_ptr<const Mechanism> GeometryModel::mechanism(const double* changes) const {
  try {
    return make_mechanism(changed(changes));
  } catch (const InputError&) {
    return nullptr;
  }
}

KeyValues geometry_keys(RobotGeometry geometry) {
  KeyValues keys;
  for (const Dimension& dimension : type_of(geometry).dimensions(geometry)) {
    if (keys.empty() || keys.back().first != dimension.key) keys.emplace_back(dimension.key, "[");
    const double value =
        std::round(*dimension.value / (dimension.angle() ? kDeg : kMm) * 1e6) / 1e6;
    const bool last =
        dimension.leg + 1 == type_of(geometry).leg_count && dimension.coordinate != ".x";
    keys.back().second +=
        fmt::format("{}{:.12g}{}{}", dimension.coordinate == ".x" ? "[" : "", value + 0.0,
                    dimension.coordinate == ".y" ? "]" : "", last ? "]" : ", ");
  }
  return keys;
}

}  // namespace parvis
