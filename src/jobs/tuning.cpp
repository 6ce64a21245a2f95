#include "jobs/tuning.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <complex>

#include "cell/config/torque_config.hpp"
#include "jobs/genetic_search.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr double kMaxSensitivity = 2;
constexpr double kMaxKick = 0.15;  // what one encoder count may make of the torque, of its limit

// Any gains within the limits cost less than any beyond them: their cost is a small logarithm.
constexpr double kCostBeyondLimits = 100;
constexpr double kCostUnsteady = 1e3;
constexpr double kCostUntried = 1e4;

double beyond(double value, double limit) { return std::max(value / limit - 1, 0.0); }

// As it will stand in the cell file, so that what is tried is what is written.
double three_digits(double value) { return std::stod(fmt::format("{:.3g}", value)); }

// The genes are the logarithms of a LoopShape, so one range suits robots of any size.
Genes genes_of(const LoopShape& shape) {
  return {std::log(shape.frequency), std::log(shape.damping), std::log(shape.integral),
          std::log(shape.filter)};
}

class GainJudge {
 public:
  GainJudge(const TrialRobot& robot, const TuningOptions& options)
      : robot_(robot), options_(options) {
    const RobotModel& model = robot.model;
    const TorqueOptions& torque = *model.torque;
    inertia_ = joint_inertia(torque.geometry, torque.masses,
                             model.mechanism->pose_at(model.work_box.centre))
                   ->min;
    // Adaptation is for what the model lacks, so the gains must be good without it.
    auto fixed = std::make_shared<TorqueOptions>(torque);
    fixed->adaptation.max = 1;
    robot_.model.torque = fixed;
  }

  [[nodiscard]] PidGains gains_of(const Genes& genes) const {
    PidGains gains = LoopShape{std::exp(genes[0]), std::exp(genes[1]), std::exp(genes[2]),
                               three_digits(std::exp(genes[3]))}
                         .gains(inertia_, robot_.model.mechanism->joint_count());
    for (Joints* each : {&gains.p, &gains.i, &gains.d}) each->fill(three_digits((*each)[0]));
    return gains;
  }

  // A torque is held for a tick, which delays it by half of one; the bus may take another half.
  [[nodiscard]] double sensitivity(const PidGains& gains) const {
    return peak_sensitivity(gains, inertia_, robot_.model.period + robot_.built.motor.lag);
  }

  [[nodiscard]] StepResponse response(const PidGains& gains) const {
    return try_step(robot_, gains, options_.seed);
  }

  [[nodiscard]] double cost(const PidGains& gains) const {
    const double kick = robot_.built.motor.encoder_step *
                        (gains.p[0] + gains.d[0] / (gains.filter + robot_.model.period));
    const double unsound = beyond(sensitivity(gains), kMaxSensitivity) +
                           beyond(kick, kMaxKick * robot_.model.torque->limit.minCoeff());
    if (unsound > 0) return kCostUntried + unsound;
    const StepResponse tried = response(gains);
    if (!tried.steady) return kCostUnsteady;
    const double excess = std::max(tried.overshoot - options_.overshoot, 0.0) +
                          beyond(tried.peak_torque, options_.current);
    return excess > 0 ? kCostBeyondLimits + excess : std::log(tried.*options_.criterion);
  }

 private:
  TrialRobot robot_;
  TuningOptions options_;
  double inertia_ = 0;
};

std::vector<TuningResult::Check> check_gains(const TrialRobot& robot, const PidGains& gains,
                                             std::uint32_t seed) {
  std::vector<TuningResult::Check> checks;
  const auto with = [&](const char* name, double mass, double friction, double payload) {
    TrialRobot other = robot;
    MassModel& m = other.built.masses;
    m.payload += payload * m.platform;
    for (double* each : {&m.crank, &m.rod, &m.platform, &m.platform_inertia, &m.rotor_inertia}) {
      *each *= mass;
    }
    m.viscous_friction *= friction;
    m.dry_friction *= friction;
    checks.push_back({name, try_step(other, gains, seed + checks.size() + 1)});
  };
  with("30% lighter", 0.7, 1, 0);
  with("30% heavier", 1.3, 1, 0);
  with("a payload of twice the platform", 1, 1, 2);
  with("no friction", 1, 0, 0);
  with("three times the friction", 1, 3, 0);
  with("30% lighter, no friction", 0.7, 0, 0);
  TrialRobot late = robot;
  late.late = true;
  checks.push_back({"torques a tick late", try_step(late, gains, seed)});
  return checks;
}

}  // namespace

double peak_sensitivity(const PidGains& gains, double inertia, double delay) {
  constexpr int kSteps = 300;
  double peak = 0;
  for (int step = 0; step <= kSteps; ++step) {
    const std::complex<double> s(0, 3 / delay * std::pow(1e-4, 1.0 * step / kSteps));
    const auto pid = gains.p[0] + gains.i[0] / s + gains.d[0] * s / (1.0 + gains.filter * s);
    peak = std::max(peak, 1 / std::abs(1.0 + pid * std::exp(-s * delay) / (inertia * s * s)));
  }
  return peak;
}

TuningResult tune_gains(const TrialRobot& robot, const TuningOptions& options,
                        const std::string& stage, JobMonitor& monitor) {
  const GainJudge judge(robot, options);
  const double period = robot.model.period;
  const LoopShape usual = LoopShape::cautious(period);
  const GeneticOptions search{.min = genes_of({usual.frequency / 4, 0.4, 0.01, period / 4}),
                              .max = genes_of({0.25 / period, 2.5, 0.6, 10 * period}),
                              .guess = genes_of(usual),
                              .seed = options.seed};
  TuningResult result;
  result.gains = judge.gains_of(search_genetically(
      [&](const Genes& genes) { return judge.cost(judge.gains_of(genes)); }, search,
      [&](double cost) {
        result.history.push_back(cost < kCostBeyondLimits ? std::exp(cost) : std::nan(""));
        monitor.progress(stage, 1.0 * std::ssize(result.history) / (search.generations + 1));
      }));
  result.before = judge.response(robot.model.torque->gains);
  result.after = judge.response(result.gains);
  result.sensitivity = judge.sensitivity(result.gains);
  if (std::isnan(result.history.back())) {
    result.rejection = fmt::format(
        "no gains settle with at most {:g}% of overshoot and {:g}% of the current limit; allow "
        "more with --overshoot or --current, or raise control.rate_hz",
        100 * options.overshoot, 100 * options.current);
    return result;
  }

  result.checks = check_gains(robot, result.gains, options.seed);
  for (const auto& [other, response] : result.checks) {
    if (response.steady) continue;
    result.rejection =
        fmt::format("the joints do not settle with {}; try a lower --overshoot{}", other,
                    robot.model.torque->adaptation.max > 1 ? ", or a lower pid.adapt_up_to" : "");
  }
  return result;
}

}  // namespace parvis
