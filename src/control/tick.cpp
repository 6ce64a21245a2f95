#include "parvis/control/tick.hpp"

#include <algorithm>

namespace parvis {
namespace {

struct Wording {
  std::string_view name;
  std::string_view sentence;
};

Wording wording(Reason reason) {
  switch (reason) {
    case Reason::kNone:
      break;
    case Reason::kSpeedLimit:
      return {"speed_limit", "a joint is at its speed limit"};
    case Reason::kAccelerationLimit:
      return {"acceleration_limit", "a joint is at its acceleration limit"};
    case Reason::kJointLimit:
      return {"joint_limit", "a joint is at the end of its range"};
    case Reason::kWorkspaceLimit:
      return {"workspace_limit", "the tool is at the edge of the work box"};
    case Reason::kSingularity:
      return {"singularity", "the robot is near a singularity, or the end of its reach"};
    case Reason::kOutOfReach:
      return {"out_of_reach", "the goal is outside the work box"};
    case Reason::kNoTarget:
      return {"no_target", "the target has not been seen yet"};
    case Reason::kSteppingAside:
      return {"stepping_aside",
              "only one camera sees the target, so the tool moves out of the way"};
    case Reason::kTargetLost:
      return {"target_lost", "the target is hidden, and it is too uncertain where it is"};
    case Reason::kCameraLate:
      return {"camera_late", "too few cameras are delivering frames"};
    case Reason::kToolMismatch:
      return {"tool_mismatch",
              "the tool's marker is not where the hand-eye calibration expects it: a camera has "
              "moved, or "
              "something else has its colour"};
    case Reason::kJointsLate:
      return {"joints_late", "the drive's readings are late"};
    case Reason::kBadCommand:
      return {"bad_command", "the law asked for a motion that is not finite"};
    case Reason::kFinished:
      return {"finished", "the run is over"};
    case Reason::kOperatorStop:
      return {"operator_stop", "the operator asked for a stop"};
    case Reason::kDriveFault:
      return {"drive_fault", "the drive reports a fault"};
    case Reason::kBadJoints:
      return {"bad_joints",
              "the drive reports joint angles that are not finite, or that the robot cannot have"};
    case Reason::kJointsLost:
      return {"joints_lost", "the drive has stopped answering"};
    case Reason::kJointJammed:
      return {"joint_jammed",
              "a joint does not follow its command: jammed, overloaded or reversed"};
    case Reason::kCameraLost:
      return {"camera_lost", "a camera has stopped delivering frames"};
    case Reason::kRobotsTooClose:
      return {"robots_too_close", "the robot would come too near another"};
    case Reason::kOtherRobot:
      return {"other_robot", "another robot of the cell was stopped"};
    case Reason::kNotEngaged:
      return {"not_engaged",
              "nobody is steering: raise the left hand above the shoulder, then lower it"};
    case Reason::kTicksEarly:
      return {"ticks_early", "the ticks come faster than control.rate_hz says"};
    case Reason::kTicksLate:
      return {"ticks_late", "the ticks come far slower than control.rate_hz says"};
    case Reason::kJerkLimit:
      return {"jerk_limit", "a joint is at its jerk limit"};
    case Reason::kLagUnknown:
      return {"lag_unknown", "the speed is lowered until the encoders bear out the drive's lag"};
    case Reason::kComingIn:
      return {"coming_in", "the robot is outside its limits, and first moves slowly into them"};
    case Reason::kClockJumped:
      return {"clock_jumped", "the clock has stepped back: use a monotonic one"};
    case Reason::kPersonLost:
      return {"person_lost", "the person who steers is out of sight"};
    case Reason::kUnstable:
      return {
          "unstable",
          "the tool swings about the target: lower control.gain, or measure the delays with "
          "'parvis calibrate latency'; in torque mode, find the PID's gains with 'parvis tune'"};
  }
  return {"", ""};
}

}  // namespace

std::string_view name_of(GuardState state) {
  constexpr std::array kNames{"free", "limiting", "waiting", "stopped"};
  return kNames.at(static_cast<std::size_t>(state));
}

std::string_view name_of(TargetState state) {
  constexpr std::array kNames{"lost", "seen", "predicted"};
  return kNames.at(static_cast<std::size_t>(state));
}

std::string_view name_of(Reason reason) { return wording(reason).name; }

std::string_view explain(Reason reason) { return wording(reason).sentence; }

bool Outputs::stopped() const noexcept {
  return std::ranges::count(robots, GuardState::kStopped, &RobotOutputs::guard) > 0;
}

bool Outputs::at_rest() const noexcept {
  return std::ranges::all_of(robots, &RobotOutputs::at_rest);
}

}  // namespace parvis
