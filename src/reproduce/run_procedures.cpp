#include "cell/config/path_config.hpp"
#include "cell/model/task_setup.hpp"
#include "jobs/tuning.hpp"
#include "reproduce/probe.hpp"
#include "reproduce/procedures.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

constexpr double kCurveStep = 0.02;   // s
constexpr double kSettled = 2 * kMm;  // as Loredo et al. have it

class RunProbe final : public RunHook {
 public:
  RunProbe(const Cell& cell, ProbedRun& run) : mechanism_(*cell.robot().mechanism), run_(run) {}

  void start(CellIo& io, const std::filesystem::path& /*run_folder*/) override {
    run_.motion = io.motion_duration().value_or(0);
  }

  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& truth,
                  const std::vector<AnnotatedFrame>& /*frames*/) override {
    if (inputs.finish) return;
    const RobotOutputs& robot = outputs.robots[0];
    ProbeSample& sample = run_.samples.emplace_back(
        ProbeSample{to_seconds(inputs.time), mechanism_.position_of(truth->tools[0])});
    if (const auto& goal = truth->goal ? truth->goal : robot.goal) {
      sample.goal = mechanism_.position_of(*goal);
    }
    if (robot.planned_position.size() == 0) return;
    sample.joint_error = inputs.joints[0].position - robot.planned_position;
    sample.torque = inputs.joints[0].effort;
    const Pose counted = mechanism_.forward_near(inputs.joints[0].position, *robot.tool).value();
    sample.encoder_error = (mechanism_.position_of(counted) - *sample.goal).norm();
  }

 private:
  const Mechanism& mechanism_;
  ProbedRun& run_;
};

class FinishWithMotion final : public RunHook {
 public:
  void start(CellIo& io, const std::filesystem::path& /*run_folder*/) override {
    end_ = io.motion_duration().value_or(0) + 0.05;  // so that the summary sees it end
  }
  void before_tick(Inputs& inputs) noexcept override {
    inputs.finish = inputs.finish || to_seconds(inputs.time) > end_;
  }

 private:
  double end_ = 0;
};

// Over the second half of the plan, as the summary's errors are.
void score_plan(std::vector<ProbeSample> samples, Outcome& outcome) {
  std::erase_if(samples, [](const ProbeSample& s) { return s.joint_error.size() == 0; });
  if (samples.empty()) return;
  RootMeanSquare joints;
  RootMeanSquare tool;
  RootMeanSquare counted;
  double torque = 0;
  for (const ProbeSample& sample : std::span(samples).subspan(samples.size() / 2)) {
    for (const double error : sample.joint_error) joints.add(error);
    for (const double each : sample.torque) torque = std::max(torque, std::abs(each));
    tool.add((sample.tool - *sample.goal).norm());
    counted.add(sample.encoder_error);
  }
  outcome.values["joint_rms_deg"] = joints.value() / kDeg;
  outcome.values["peak_torque_nm"] = torque;
  outcome.values["encoder_rms_mm"] = counted.value() / kMm;
  outcome.values.try_emplace("rms_error_mm", tool.value() / kMm);
}

void score_following(const ProbedRun& run, Outcome& outcome) {
  RootMeanSquare level;
  std::optional<double> settled;
  for (const ProbeSample& sample : run.samples) {
    if (!sample.goal) continue;
    const Eigen::Vector3d error = sample.tool - *sample.goal;
    if (sample.time >= run.motion / 2 && sample.time < run.motion)
      level.add(error.head<2>().norm());
    settled = error.norm() > kSettled ? std::nullopt : std::optional(settled.value_or(sample.time));
  }
  outcome.values["level_rms_mm"] = level.value() / kMm;
  if (settled) outcome.values["settling_s"] = *settled;
}

Outcome run_and_score(const TrialJob& job, bool while_moving) {
  RunHooks hooks;
  if (while_moving) hooks.push_back(std::make_shared<FinishWithMotion>());
  const Cell plain = job.cell();
  ProbedRun run =
      run_probed(job, plain.task->needs_views() ? job.calibrated_cell() : plain, std::move(hooks));
  if (while_moving)
    std::erase_if(run.samples, [&](const ProbeSample& s) { return s.time >= run.motion; });
  Outcome outcome = run.outcome;
  outcome.values["failed_percent"] = 100 * (1 - outcome["successes"] / outcome["attempts"]);
  score_following(run, outcome);
  score_plan(run.samples, outcome);
  trace_samples(run.samples, outcome);
  return outcome;
}

}  // namespace

ProbedRun run_probed(const TrialJob& job, const Cell& cell, RunHooks hooks) {
  ProbedRun run;
  hooks.push_back(std::make_shared<RunProbe>(cell, run));
  const RunResult result =
      run_cell(cell, {.folder = job.folder / "run", .hooks = std::move(hooks)}, job.monitor);
  run.outcome.failure = result.message;
  for (const auto& [name, value] : result.summary.items()) {
    if (value.is_number()) run.outcome.values[name] = value.get<double>();
  }
  return run;
}

void trace_samples(const std::vector<ProbeSample>& samples, Outcome& outcome) {
  for (const ProbeSample& sample : samples) {
    const double due = kCurveStep * static_cast<double>(outcome.error.size());
    if (sample.time < due) continue;
    outcome.error.push_back({due, sample.goal ? (sample.tool - *sample.goal).norm() / kMm : NAN});
    if (!sample.goal) continue;
    outcome.tool.push_back({sample.tool.x() / kMm, sample.tool.y() / kMm});
    outcome.goal.push_back({sample.goal->x() / kMm, sample.goal->y() / kMm});
  }
}

Outcome run_to_end(const TrialJob& job) { return run_and_score(job, false); }

Outcome run_while_moving(const TrialJob& job) { return run_and_score(job, true); }

Outcome play_path_open_loop(const TrialJob& job) {
  constexpr double kApproach = 1;  // s at the first point
  constexpr double kRunOut = 0.3;  // as the path task waits
  const Cell cell = job.cell();
  const Mechanism& mechanism = *cell.robot().mechanism;
  const Path path =
      read_path(cell.settings.root().section("task"), mechanism, cell.robot().work_box.centre);
  Simulator simulator(*cell.rig, cell.seed);
  Drive& drive = simulator.drive();
  drive.enable();
  std::vector<ProbeSample> samples;
  const double period = cell.model().period;
  for (int tick = 0; tick * period < kApproach + path.duration() + kRunOut; ++tick) {
    const double t = tick * period;
    simulator.advance_to(Time{} + from_seconds(t));
    const Pose goal = path.at(std::clamp(t - kApproach, 0.0, path.duration())).position;
    const Joints q = mechanism.inverse(goal).value();
    const JointState read = drive.read();
    drive.write({q, Joints::Zero(q.size())});
    if (t < kApproach) continue;
    samples.push_back({t - kApproach, simulator.truth().tool, mechanism.position_of(goal),
                       read.position - q, read.effort, NAN});
  }
  Outcome outcome;
  score_plan(samples, outcome);
  trace_samples(samples, outcome);
  return outcome;
}

Outcome tune_joint_pid(const TrialJob& job) {
  const Cell cell = job.cell();
  const TuningResult result =
      tune_gains({cell.model(), cell.rig->robots.front()},
                 {.seed = static_cast<std::uint32_t>(job.seed)}, "Tuning", job.monitor);
  return {.values = {{"drive.pid.p_nm_rad", result.gains.p[0]},
                     {"drive.pid.i_nm_rad_s", result.gains.i[0]},
                     {"drive.pid.d_nm_s_rad", result.gains.d[0]},
                     {"drive.pid.filter_ms", result.gains.filter / kMs}},
          .failure = result.rejection};
}

}  // namespace parvis
