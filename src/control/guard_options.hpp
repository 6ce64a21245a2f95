#pragma once

#include "parvis/core/units.hpp"

namespace parvis {

struct LimiterOptions {
  double overtravel = 0.015;      ///< How far the tool may leave the work box.
  double min_singularity = 0.08;  ///< See SingularityDistance.
};

struct GuardOptions {
  LimiterOptions limits;
  double following_error = 8 * kDeg;  ///< More than this is a jam.
  double drive_timeout = 0.25;        ///< A shorter silence only makes it wait; likewise the next.
  double camera_timeout = 2;
  double resume_time = 0.2;       ///< After a wait, the speed limit comes back over this time.
  double clearance = 10 * kMm;    ///< Between any parts of two robots.
  double slow_speed = 60 * kDeg;  ///< Of the joints, wherever the Guard is unsure.
};

}  // namespace parvis
