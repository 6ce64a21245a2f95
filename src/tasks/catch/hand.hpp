#pragma once

#include "tasks/catch/catch_task.hpp"
#include "tasks/catch/cube_grasp.hpp"
#include "tasks/catch/finger.hpp"
#include "tasks/catch/flight_tracker.hpp"

namespace parvis {

template <typename T>
using PerFinger = std::array<T, kFingers>;

/// How three fingers are to meet a cube, all at one time, and bring it to rest.
struct CatchPlan {
  InterceptFailure declined = InterceptFailure::kNone;  ///< If so, the rest is meaningless.
  CubeGrasp grasp{};
  Flight meeting{};  ///< The cube as the fingers touch it.
  Time rest{};
  Eigen::Vector3d resting_place = Eigen::Vector3d::Zero();  ///< The cube's.
  PerFinger<QuinticSegment> approach{QuinticSegment(), QuinticSegment(), QuinticSegment()};
  PerFinger<QuinticSegment> braking = approach;
};

/// The geometry and planning of a catch. It keeps no state, and after its making never allocates.
class Hand {
 public:
  /// Throws as make_catch_task does.
  Hand(const std::vector<RobotModel>& fingers, CatchOptions options);

  [[nodiscard]] const CatchOptions& options() const noexcept { return options_; }
  [[nodiscard]] const Finger& finger(int i) const noexcept { return fingers_[i]; }
  [[nodiscard]] const Eigen::Vector3d& waiting_place(int i) const noexcept { return waiting_[i]; }

  /// When the fingers should set off. To gain the cube's speed they first swing up, the further the
  /// sooner they start.
  [[nodiscard]] Time start_for(const Flight& flight) const noexcept;
  /// The earliest meeting, at the waiting height or below, from the references `from`. One that
  /// replaces `last` keeps its grasp, and if it can its time.
  [[nodiscard]] CatchPlan plan(Time now, const PerFinger<TrajectoryPoint>& from,
                               const Flight& flight, const CatchPlan* last) const noexcept;

  /// The reference of a fingertip that presses on the caught cube, from the cube's centre.
  [[nodiscard]] Eigen::Vector3d pressing(int i, const CatchPlan& plan) const noexcept;
  /// Whether the two fingertips that face each other are too close for a cube to be between them.
  [[nodiscard]] bool is_empty(const CatchPlan& plan,
                              const PerFinger<RobotState>& states) const noexcept;

 private:
  [[nodiscard]] TargetMotion closing_motion(int i, const CatchPlan& plan) const noexcept;
  [[nodiscard]] InterceptFailure plan_braking(CatchPlan& plan) const noexcept;
  void check_path(const Path& path) const;

  CatchOptions options_;
  std::vector<Finger> fingers_;
  PerFinger<Eigen::Vector3d> waiting_;
  PerFinger<Eigen::Vector3d> sides_;
  double headroom_ = 0;  // how far all can rise from their waiting places
};

}  // namespace parvis
