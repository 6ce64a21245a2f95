#include "control/guard/way_in.hpp"

namespace parvis {
namespace {

constexpr double kWellWithinJoints = 5 * kDeg;
constexpr double kWayInGain = 5;  // 1/s

}  // namespace

std::optional<Joints> way_in(const Envelope& envelope, const RobotState& state,
                             double speed) noexcept {
  if (!envelope.home()) return std::nullopt;
  const RobotModel& robot = envelope.model();
  const Joints& home = *envelope.home();
  const auto best = envelope.margins(home, robot.mechanism->pose_at(robot.work_box.centre));
  if (std::min({best.joints.minCoeff(), best.serial, best.parallel}) <= 0) return std::nullopt;

  // From just inside, the task's straight line might lead out again.
  const auto now = envelope.margins(state.destination, state.destination_pose);
  if (now.box >= 0 && now.serial > best.serial / 2 && now.parallel > best.parallel / 2 &&
      now.joints.minCoeff() > std::min(best.joints.minCoeff() / 2, kWellWithinJoints)) {
    return std::nullopt;
  }
  const Joints way = home - state.destination;
  return Joints(way * std::min(kWayInGain, speed / way.cwiseAbs().maxCoeff()));
}

}  // namespace parvis
