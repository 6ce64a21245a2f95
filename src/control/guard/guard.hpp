#pragma once

#include "control/guard/envelope.hpp"
#include "control/guard/way_in.hpp"
#include "control/joint_observer.hpp"

namespace parvis {

/// How the ticks really come.
struct TickTiming {
  /// The limits count the time since the last tick, but at most so many periods of it.
  static constexpr double kMaxPeriods = 2;

  double step = 0;       ///< That time.
  double mean_step = 0;  ///< Of about twenty ticks.
  bool stood_still = false;
  bool stepped_back = false;
};

/// What the Guard must know of a tick, besides the robot and the request.
struct GuardInputs {
  const Inputs& inputs;
  TickTiming timing;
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
    Eigen::Vector3d force = Eigen::Vector3d::Zero();
  };

  Guard(const RobotModel& model, const GuardOptions& options);

  [[nodiscard]] Decision check(const Request& request, const JointObserver& joints,
                               const GuardInputs& inputs) noexcept;

  /// The stop from the last `check`'s decision, and the one that it could have followed instead.
  [[nodiscard]] const StopProfile& stop() const noexcept { return stop_; }
  [[nodiscard]] const StopProfile& braked() const noexcept { return braked_; }
  /// For how long that decision may act before a stop can begin.
  [[nodiscard]] double lead() const noexcept { return lead_; }
  /// Replaces the decision by braking.
  void overrule(Decision& decision, Reason reason) noexcept;

  /// Whether nothing has been commanded for long enough that the robot must stand.
  [[nodiscard]] bool at_rest(Time now) const noexcept { return !settled_ || now > *settled_; }
  /// Undoes a latched stop. If its cause is still there, the next check latches again.
  void clear() noexcept {
    latched_ = Reason::kNone;
    pace_ = 0;
    way_in_.reset();
  }
  [[nodiscard]] bool latched() const noexcept { return latched_ != Reason::kNone; }

 private:
  [[nodiscard]] Reason fault(const Request& request, const JointObserver& joints,
                             const GuardInputs& inputs) const noexcept;
  [[nodiscard]] Reason doubt(const Request& request, const JointObserver& joints,
                             const GuardInputs& inputs) const noexcept;
  /// Puts the way in in place of what the task wants, for as long as it is needed.
  [[nodiscard]] Request come_in_first(const Request& request, const RobotState& state) noexcept;
  [[nodiscard]] Reason limit_speed(Joints& velocity, const JointObserver& joints) const noexcept;
  [[nodiscard]] Decision move(const Request& request, const JointObserver& joints,
                              double step) noexcept;
  [[nodiscard]] Decision hold(Reason reason, Time now, double step) noexcept;

  Envelope envelope_;
  GuardOptions options_;

  Reason latched_ = Reason::kNone;
  std::optional<WayIn> way_in_;  // nothing until the first reading after a start or a clear
  StopProfile stop_;
  StopProfile braked_;
  double lead_ = 0;
  double pace_ = 0;  // the share of the speed limit that has come back since a wait
  std::optional<Time> first_tick_;
  Time cameras_well_{};
  std::optional<Time> settled_;
};

}  // namespace parvis
