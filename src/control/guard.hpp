#pragma once

#include "control/joint_observer.hpp"
#include "control/motion_limiter.hpp"
#include "parvis/core/units.hpp"

namespace parvis {

struct GuardOptions {
  LimiterOptions limits;
  double following_error = 8 * kDeg;  ///< More than this is a jam.
  double drive_timeout = 0.25;        ///< A shorter silence only makes it wait; likewise the next.
  double camera_timeout = 2;
  double resume_time = 0.2;     ///< After a wait, the speed limit comes back over this time.
  double clearance = 10 * kMm;  ///< Between any parts of two robots.
};

/// What the Guard must know of a tick, besides the robot and the request.
struct GuardInputs {
  const Inputs& inputs;
  bool drive_fault = false;
  bool cameras_alive = false;  ///< As many as the task needs.
  bool other_stopped = false;  ///< Another robot of the cell has latched a stop.
};

/// Stands between every law and the drive. On any doubt it brakes and holds, and says why.
///
/// A passing doubt makes it wait, and it resumes by itself. A fault latches until it is cleared.
class Guard {
 public:
  struct Decision {
    Joints velocity;
    GuardState state = GuardState::kFree;
    Reason reason = Reason::kNone;
  };

  Guard(const RobotModel& model, const GuardOptions& options);

  [[nodiscard]] Decision check(const Request& request, const JointObserver& joints,
                               const GuardInputs& inputs) noexcept;

  /// Full braking from the velocity of the tick before the last `check`.
  [[nodiscard]] Joints braked() const noexcept { return limiter_.brake(previous_); }
  /// Replaces the last `check`'s decision by that braking.
  void overrule(Decision& decision, Reason reason) noexcept;

  /// Whether nothing has been commanded for long enough that the robot must stand.
  [[nodiscard]] bool at_rest(Time now) const noexcept;
  /// Undoes a latched stop. If its cause is still there, the next check latches again.
  void clear() noexcept {
    latched_ = Reason::kNone;
    pace_ = 0;
  }
  [[nodiscard]] bool latched() const noexcept { return latched_ != Reason::kNone; }

 private:
  [[nodiscard]] Reason fault(const Request& request, const JointObserver& joints,
                             const GuardInputs& inputs) const noexcept;
  [[nodiscard]] Reason doubt(const Request& request, const JointObserver& joints,
                             const GuardInputs& inputs) const noexcept;

  MotionLimiter limiter_;
  GuardOptions options_;
  double period_;
  double lag_;
  DriveMode mode_;

  Reason latched_ = Reason::kNone;
  Joints velocity_;
  Joints previous_;
  double pace_ = 0;
  std::optional<Time> first_tick_;
  Time last_tick_{};
  double mean_step_;  // from tick to tick
  Time cameras_well_{};
  std::optional<Time> last_motion_;
};

}  // namespace parvis
