#include "cell/config/torque_config.hpp"

#include <algorithm>

#include "control/torque_loop.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr double kMaxTorquePeriod = 5 * kMs;

Joints read_joint_values(const Section& pid, const char* key, Range range, const Joints& usual) {
  const std::vector<double> values = pid.each(key, usual.size(), range, usual[0]);
  return Eigen::Map<const Joints>(values.data(), usual.size());
}

}  // namespace

LoopShape LoopShape::cautious(double period) {
  return {std::min(60.0, 0.09 / period), 0.8, 0.15, std::min(2 * period, 3 * kMs)};
}

PidGains LoopShape::gains(double inertia, int joints) const {
  const double p = inertia * frequency * frequency;
  return {Joints::Constant(joints, p), Joints::Constant(joints, p * frequency * integral),
          Joints::Constant(joints, 2 * damping * inertia * frequency), filter};
}

void read_torque_options(const Section& root, const Section& drive, const RobotConfig& robot,
                         RobotModel& model) {
  if (model.mode != DriveMode::kTorque) return drive.allow({"pid"});
  if (model.period > kMaxTorquePeriod * 1.001) {
    root.section("control").fail("rate_hz", "torque mode needs at least 200, and a bus that fast");
  }
  const Section pid = drive.section("pid");
  const Mechanism& mechanism = *robot.mechanism;
  const auto inertia =
      joint_inertia(robot.geometry, robot.masses, mechanism.pose_at(robot.work_box.centre));
  if (!inertia || !(inertia->min > 0)) {
    pid.fail("", "torque mode needs the robot's masses, and a work box whose centre is in reach");
  }
  auto options = std::make_shared<TorqueOptions>();
  options->geometry = robot.geometry;
  options->masses = robot.masses;
  options->feedforward = pid.flag("feedforward", true);

  const PidGains usual =
      LoopShape::cautious(model.period).gains(inertia->min, mechanism.joint_count());
  options->gains = {read_joint_values(pid, "p_nm_rad", {1e-6, 1e7}, usual.p),
                    read_joint_values(pid, "i_nm_rad_s", {0, 1e9}, usual.i),
                    read_joint_values(pid, "d_nm_s_rad", {0, 1e5}, usual.d),
                    pid.number("filter_ms", {0, 1000}, usual.filter / kMs) * kMs};
  GainAdaptation& adaptation = options->adaptation;
  adaptation.max = pid.number("adapt_up_to", {1, 4}, adaptation.max);
  adaptation.band = pid.number("adapt_error_deg", {1e-3, 10}, 0.2) * kDeg;

  options->limit = robot.joint_torque;
  if (pid.has("torque_constant_nm_a")) {
    options->torque_constant = pid.number("torque_constant_nm_a", {1e-4, 1e4});
  }
  if (pid.has("current_limit_a")) {
    if (options->torque_constant == 0) {
      pid.fail("current_limit_a", "needs torque_constant_nm_a, the joint's torque for one ampere");
    }
    const double current = pid.number("current_limit_a", {1e-3, 1e4});
    options->limit = options->limit.cwiseMin(current * options->torque_constant);
  }
  model.torque = std::move(options);
}

}  // namespace parvis
