#pragma once

#include <Eigen/Geometry>
#include <string>
#include <vector>

#include "control/guard_options.hpp"
#include "robot/belt_layout.hpp"
#include "robot/tray_layout.hpp"

namespace parvis {

/// One kind of part, and where it goes.
struct PickBin {
  TrayLayout tray;
  double diameter = 0;  ///< Of a disc of the part's area.
  double height = 0;
  double side = 0;        ///< How far down its side the camera takes a part for one.
  int symmetry = 2;       ///< How often it looks the same in a whole turn; 0 if it is round.
  bool restarts = false;  ///< A full tray is changed at once for an empty one.
  std::string name{};
};

/// The id of a sighting of a part that has no bin.
inline constexpr int kNoBin = 1000;

struct PickOptions {
  /// A table is a belt that stands, and has an end each way.
  struct Table {
    double length = 0;
    Eigen::Vector3d look = Eigen::Vector3d::Zero();  ///< Where the platform hides none of it.
  };

  BeltLayout belt;
  std::optional<Table> table{};
  double surface_z = 0;  ///< At the belt's centre.
  /// How the surface rises with x and y, as the robot's own kinematics have it.
  Eigen::Vector2d slope = Eigen::Vector2d::Zero();
  std::vector<PickBin> bins;
  PickBin usual{};  ///< The size of a part that has no bin.

  /// The cup's tip and the tool's mark, from the platform's centre.
  Eigen::Vector3d cup = Eigen::Vector3d::Zero();
  Eigen::Vector3d mark = Eigen::Vector3d::Zero();
  bool has_mark = true;
  double press = 0.003;      ///< How far the tip is sent below a part's top.
  double clearance = 0.025;  ///< Of the tip above the tallest part, on its way.
  double grip_time = 0.035;
  double release_time = 0.035;

  /// From where on, along the belt, the camera's view is calibrated.
  double calibrated_from = -HUGE_VAL;
  /// The pixels in which parts are sought; empty if that is not known.
  Eigen::AlignedBox2d picture{};
  double max_mismatch = 0.03;  ///< Between the mark as seen and as the encoders have it.

  double effort = 0.9;  ///< The share of the joints' speed and acceleration that a plan may use.
  LimiterOptions limits{};
  double servo_gain = 80;
  /// How long the robot is kept from its full speed at the start, and after a long hold.
  double first_wait = 0.2;
  double resume_time = 0.2;

  /// A kind is an index into `bins`, or their number for a part that has none.
  [[nodiscard]] bool has_bin(int kind) const noexcept { return kind < std::ssize(bins); }
  [[nodiscard]] const PickBin& bin(int kind) const noexcept {
    return has_bin(kind) ? bins[kind] : usual;
  }
  /// The middle of the top of such a part, if it lies at `point`.
  [[nodiscard]] Eigen::Vector3d top(int kind, const Eigen::Vector2d& point) const noexcept {
    return {point.x(), point.y(), surface_z + slope.dot(point - belt.centre) + bin(kind).height};
  }
};

}  // namespace parvis
