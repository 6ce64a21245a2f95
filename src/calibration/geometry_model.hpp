#pragma once

#include <string>
#include <vector>

#include "robot/mechanism_type.hpp"

namespace parvis {

enum class GeometryChoice {
  /// Delta: base radius, upper arm, forearm, azimuth and joint zero of each arm. Only the
  /// difference of the two radii matters, so the platform's stays.
  /// 3-RRR: motor x and y, platform joint x and y, both links and the joint zero of each leg.
  kFull,
  /// The Delta of Kansal and Mukherjee: upper arm, forearm and joint zero of each arm, and one R -
  /// r.
  kTen,
};

/// A robot's geometry as a list of numbers that a fit may change.
class GeometryModel {
 public:
  struct Parameter {
    std::string name;  ///< The cell's key and the arm, from 1: "forearm_mm[2]".
    bool angle = false;
    double nominal = 0;
  };

  /// Throws InputError if this robot has no such model.
  GeometryModel(RobotGeometry nominal, GeometryChoice choice);

  [[nodiscard]] const std::vector<Parameter>& parameters() const { return parameters_; }
  [[nodiscard]] int count() const { return static_cast<int>(parameters_.size()); }
  /// The length of a stretched leg.
  [[nodiscard]] double reach() const;
  /// How far a length or an angle is taken to be off its drawing: 0.25% of the reach, or 0.5°.
  [[nodiscard]] double tolerance(bool angle) const;

  /// The nominal geometry with count() `changes` added.
  [[nodiscard]] RobotGeometry changed(const double* changes) const;
  /// Null if that geometry is impossible.
  [[nodiscard]] std::shared_ptr<const Mechanism> mechanism(const double* changes) const;

 private:
  RobotGeometry nominal_;
  std::vector<Parameter> parameters_;
  std::vector<int> parameter_of_;  // for each of the geometry's dimensions; -1 if it stays
};

/// The keys of [robot] that hold the dimensions of `geometry`.
[[nodiscard]] KeyValues geometry_keys(RobotGeometry geometry);

}  // namespace parvis
