#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "robot/geometry.hpp"
#include "robot/work_box.hpp"

namespace parvis {

/// The keys of a cell's [robot], as a mechanism reads its geometry from them. Each call gives one
/// value for each leg, in SI units, or throws InputError naming the key.
class GeometryKeys {
 public:
  virtual ~GeometryKeys() = default;

  [[nodiscard]] virtual std::vector<double> lengths(const std::string& key) = 0;
  /// From PART_radius_mm, or from PART_side_mm: the triangle whose sides' midpoints are the joints.
  [[nodiscard]] virtual std::vector<double> radii(const std::string& part) = 0;
  [[nodiscard]] virtual std::vector<Eigen::Vector2d> points(const std::string& key) = 0;
  /// Refuses a length so much smaller than the others read so far that its unit must differ.
  virtual void check_units() = 0;

  /// Each 0 unless given.
  [[nodiscard]] virtual std::vector<double> angles(const std::string& key) = 0;
  /// The legs' directions: evenly spread from 0 unless given.
  [[nodiscard]] virtual std::vector<double> azimuths(const std::string& key) = 0;
  /// Each the first of `words` unless given.
  [[nodiscard]] virtual std::vector<std::string> choices(const std::string& key,
                                                         const std::vector<std::string>& words) = 0;
};

/// One number of a geometry, which a calibration may change.
struct Dimension {
  std::string_view key;
  int leg = 0;
  std::string_view coordinate;  ///< ".x" or ".y" of a point; else empty.
  double* value = nullptr;
  bool fitted = true;  ///< False if another dimension has the same effect.

  [[nodiscard]] bool angle() const { return key.ends_with("_deg"); }
};

/// A geometry's numbers, key by key.
struct Dimensions : FixedVector<Dimension, 32> {
  template <typename Legs, typename Leg>
  void add(std::string_view key, Legs& legs, double Leg::* member, bool fitted = true) {
    for (int i = 0; Leg & leg : legs) push_back({key, i++, "", &(leg.*member), fitted});
  }
  template <typename Legs, typename Leg>
  void add(std::string_view key, Legs& legs, Eigen::Vector2d Leg::* member) {
    for (int i = 0; Leg & leg : legs) {
      push_back({key, i, ".x", &(leg.*member).x()});
      push_back({key, i++, ".y", &(leg.*member).y()});
    }
  }
};

/// Keys of [robot], each with its value as TOML.
using KeyValues = std::vector<std::pair<std::string, std::string>>;

/// All that the rest of Parvis knows of one kind of mechanism. Each function is given a geometry of
/// that kind.
struct MechanismType {
  struct MassKey {
    const char* key;
    double default_kg;
  };

  std::string_view name;       ///< `robot.type`
  std::span<const Axis> axes;  ///< As many as it has joints.
  int leg_count = 0;
  MassKey crank;
  MassKey rod;
  double default_platform_kg = 0;
  bool has_ten_parameter_model = false;  ///< See GeometryChoice.

  RobotGeometry (*read)(GeometryKeys& keys) = nullptr;
  std::shared_ptr<const Mechanism> (*make)(const RobotGeometry&) = nullptr;
  LegPoints (*leg)(const RobotGeometry&, int leg, double q, const Pose& pose) = nullptr;
  /// A box that holds all of its reach.
  WorkBox (*bounds)(const RobotGeometry&) = nullptr;
  double (*leg_length)(const RobotGeometry&) = nullptr;  ///< Stretched.
  Dimensions (*dimensions)(RobotGeometry&) = nullptr;

  /// If it has any: the keys, besides its dimensions, that say how it is put together.
  KeyValues (*assembly_keys)(const RobotGeometry&) = nullptr;
  /// If its joints can go all the way round: counts their whole turns as `limits` do.
  void (*unwrap_joints)(RobotGeometry&, const JointRange& limits) = nullptr;
  /// If it can have a wrist; and if it has one. Such a pair of types shares its name.
  RobotGeometry (*with_wrist)(const RobotGeometry&) = nullptr;
  RobotGeometry (*without_wrist)(const RobotGeometry&) = nullptr;

  [[nodiscard]] int joint_count() const noexcept { return static_cast<int>(axes.size()); }
};

/// In the order of RobotGeometry's alternatives.
[[nodiscard]] std::span<const MechanismType* const> mechanism_types() noexcept;

[[nodiscard]] inline const MechanismType& type_of(const RobotGeometry& geometry) noexcept {
  return *mechanism_types()[geometry.index()];
}

}  // namespace parvis
