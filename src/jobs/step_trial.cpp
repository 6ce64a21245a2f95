#include "jobs/step_trial.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "parvis/core/units.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

constexpr double kLoadShare = 0.1;
constexpr double kRunaway = 30 * kDeg;

Joints in_counts(const Joints& angles, double count) {
  return count > 0 ? Joints((angles / count).array().round() * count) : angles;
}

void score_response(StepResponse& response, const Joints& limit, double period, double count) {
  const double end = 2 * response.load_time;
  if (response.samples.back().time < end - 2 * period) {  // it ran away
    response.ise = response.iae = response.itae = response.overshoot = response.sag = std::nan("");
    response.peak_torque = 1;
    return;
  }
  Joints min = Joints::Constant(limit.size(), kRunaway);
  Joints max = -min;
  for (const auto& [time, error, torque] : response.samples) {
    const bool loaded = time >= response.load_time;
    const double size = error.cwiseAbs().mean();
    response.ise += error.cwiseAbs2().mean() * period;
    response.iae += size * period;
    response.itae += (loaded ? time - response.load_time : time) * size * period;
    response.peak_torque =
        std::max(response.peak_torque, torque.cwiseAbs().cwiseQuotient(limit).maxCoeff());
    if (loaded) {
      response.sag = std::max(response.sag, error.cwiseAbs().maxCoeff());
    } else {
      response.overshoot = std::max(response.overshoot, -error.minCoeff() / response.step);
    }
    if (time < 0.85 * end) continue;
    min = min.cwiseMin(error);
    max = max.cwiseMax(error);
  }
  // A joint may hunt between two counts of its encoder.
  response.steady = (max - min).maxCoeff() < 0.1 * response.step + count;
}

}  // namespace

StepResponse try_step(const TrialRobot& robot, const PidGains& gains, std::uint64_t seed) {
  TorqueOptions options = *robot.model.torque;
  options.gains = gains;
  RobotModel model = robot.model;
  model.torque = std::make_shared<TorqueOptions>(options);
  TorqueLoop loop(model);

  // The encoders' counts are made here, so that the score can use the angles between them.
  Rig rig;
  rig.robots = {robot.built};
  rig.box = model.work_box;
  rig.scene.kind = SceneKind::kBoards;
  const double count = std::exchange(rig.robots[0].motor.encoder_step, 0);
  Simulator simulator(rig, seed);
  Drive& drive = simulator.drive();
  drive.enable();

  StepResponse response;
  response.step = std::max(2 * kDeg, 10 * count);
  response.load_time = std::max(0.5, 200 * model.period);
  JointState reading = drive.read();
  // One joint goes against the others, which stirs every mode of the platform.
  Joints way = Joints::Ones(reading.position.size());
  way[0] = -1;
  const Joints start = in_counts(reading.position, count);
  const Joints goal = in_counts(start + response.step * way, count);
  const Joints rest = Joints::Zero(goal.size());
  const Pose pose = model.mechanism->pose_at(model.work_box.centre);

  // First the PID holds the start, so that its integral bears what the feed-forward does not.
  const int lead_in =
      static_cast<int>((options.feedforward ? 0.5 : 4) * response.load_time / model.period);
  JointCommand command{start, rest};
  Joints previous = reading.effort;
  for (int tick = -lead_in; tick * model.period < 2 * response.load_time; ++tick) {
    const double time = tick * model.period;
    const Joints error = (goal - reading.position).cwiseProduct(way);
    reading.position = in_counts(reading.position, count);
    const RobotState state{reading.time, reading.position,        rest,
                           pose,         tick < 0 ? start : goal, pose};
    const Joints torque = loop.step(state, rest, reading, Eigen::Vector3d::Zero());
    const bool runaway = !(error.cwiseAbs().maxCoeff() < kRunaway);
    if (tick >= 0 || runaway) response.samples.push_back({std::max(time, 0.0), error, torque});
    if (runaway) break;

    command.torque = robot.late ? std::exchange(previous, torque) : torque;
    if (time >= response.load_time) command.torque -= kLoadShare * options.limit.cwiseProduct(way);
    drive.write(command);
    simulator.advance_to(simulator.now() + from_seconds(model.period));
    reading = drive.read();
  }
  score_response(response, options.limit, model.period, count);
  return response;
}

}  // namespace parvis
