#pragma once

#include <vector>

#include "control/follow/arm_model.hpp"
#include "tracking/motion_model.hpp"

namespace parvis {

/// How far away the target is: one camera alone cannot tell.
struct DepthRule {
  enum class Kind {
    kStereo,
    kHeight,  ///< Its centre is at `z`.
    kTable,   ///< It is a ball that lies on a table at `z`.
    kSize,    ///< It is a ball of this `radius`, whose image shrinks as 1 / distance.
    kMap,     ///< Its centre is at z + slope / radius_px.
  };
  Kind kind = Kind::kStereo;
  double z = 0;
  double radius = 0;
  double slope = 0;
  bool assumed = false;  ///< The cell says nothing of it, and `z` is a guess.
};

struct EstimatorOptions {
  DepthRule depth;
  FilterOptions filter;
  /// Where the tool's marker should be, from the target.
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
  Eigen::Vector3d guess = Eigen::Vector3d::Zero();  ///< Somewhere in the working space.
  /// How far the target is expected to be from `guess` along each axis.
  Eigen::Vector3d reach = Eigen::Vector3d::Constant(HUGE_VAL);
  double timeout = 1;       ///< Unseen for this long, the target is lost.
  double max_sigma = 0.05;  ///< And likewise when it is more uncertain than this.
};

struct ToolOptions {
  double max_mismatch = 0.03;  ///< Between the marker as seen and as the encoders have it.
  ArmModel arm{};
  std::vector<int> picture_heights{};  ///< Of each camera, as far as known.
};

}  // namespace parvis
