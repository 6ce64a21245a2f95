#pragma once

#include <optional>
#include <vector>

#include "control/follow/arm_model.hpp"
#include "optics/view.hpp"
#include "robot/geometry.hpp"

namespace parvis {

/// What one camera saw of the tool's marker, in the order in which it was taken.
struct MarkerSamples {
  std::vector<Joints> q;
  std::vector<Eigen::Vector2d> pixels;
  std::vector<std::size_t> outliers;  ///< These tell only from which side the next was reached.
  LinearView start;                   ///< A view of the nominal robot's space.
  Eigen::Vector2d picture_size = Eigen::Vector2d::Zero();  ///< 0 if not known.
};

struct HandEyeFit {
  RobotGeometry geometry;
  ArmModel arm;
  std::vector<View> views;  ///< Of the space of that arm.
};

/// Fits the cameras' lenses and places, the link geometry, the backlash and the sag to all samples
/// at once. Cameras cannot tell a robot's size, and a small work box leaves more open, so each
/// dimension is held to its nominal value within GeometryModel::tolerance. `marker` is from the
/// platform's centre. Nothing if the samples are too few, or fit no such model.
[[nodiscard]] std::optional<HandEyeFit> fit_hand_eye(const RobotGeometry& nominal,
                                                     const Eigen::Vector3d& marker,
                                                     const std::vector<MarkerSamples>& cameras);

}  // namespace parvis
