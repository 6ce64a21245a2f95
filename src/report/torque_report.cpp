#include "report/torque_report.hpp"

#include <fmt/core.h>

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr double kRpm = 6 * kDeg;

struct MotorCurves {
  Trace angle;
  Trace speed;
  Trace torque;
  Trace torque_by_speed{2000};
};

void take_in(MotorLoad& load, MotorCurves& curves, double t, const JointEffort& effort, int i) {
  const double torque = effort.torque[i];
  const double speed = effort.velocity[i];
  load.peak_torque = std::max(load.peak_torque, std::abs(torque));
  load.peak_speed = std::max(load.peak_speed, std::abs(speed));
  load.peak_acceleration = std::max(load.peak_acceleration, std::abs(effort.acceleration[i]));
  load.peak_power = std::max(load.peak_power, std::abs(torque * speed));
  load.rms_torque += torque * torque;
  load.rms_speed += speed * speed;
  curves.angle.add(t, effort.position[i] / kDeg);
  curves.speed.add(t, speed / kDeg);
  curves.torque.add(t, torque);
  curves.torque_by_speed.add(speed / kDeg, torque);
}

std::vector<std::string> find_excesses(const RobotConfig& robot,
                                       const std::vector<MotorLoad>& motors) {
  std::vector<std::string> excesses;
  const auto check = [&](double MotorLoad::* peak, const Joints& limits, const char* key,
                         double unit, const char* unit_name) {
    Joints peaks = limits;
    for (int i = 0; i < peaks.size(); ++i) peaks[i] = motors[i].*peak;
    int worst = 0;
    if (peaks.cwiseQuotient(limits).maxCoeff(&worst) <= 1) return;
    excesses.push_back(fmt::format("Motor {} needs {} {}, but robot.{} is {}.", worst + 1,
                                   rounded(peaks[worst] / unit), unit_name, key,
                                   rounded(limits[worst] / unit)));
  };
  check(&MotorLoad::peak_torque, robot.joint_torque, "joint_torque_nm", 1, "N·m");
  check(&MotorLoad::peak_speed, robot.joint_speed, "joint_speed_deg_s", kDeg, "°/s");
  check(&MotorLoad::peak_acceleration, robot.joint_acceleration, "joint_acceleration_deg_s2", kDeg,
        "°/s²");
  return excesses;
}

void add_numbers(TorqueReport& report, const RobotConfig& robot, double duration) {
  Page& page = report.page;
  if (report.excesses.empty()) {
    page.verdict(Page::Tone::kGood,
                 "Every motor stays within its limits of torque, speed and acceleration.");
  }
  for (const std::string& excess : report.excesses) page.verdict(Page::Tone::kWarning, excess);

  const auto max = [&](double MotorLoad::* figure) {
    return std::ranges::max(report.motors, {}, figure).*figure;
  };
  const double speed = max(&MotorLoad::peak_speed);
  page.figures(
      {{"Peak torque", rounded(max(&MotorLoad::peak_torque)), "N·m",
        fmt::format("with a payload of {:g} kg", robot.masses.payload)},
       {"RMS torque", rounded(max(&MotorLoad::rms_torque)), "N·m", "for the continuous rating"},
       {"Peak speed", rounded(speed / kDeg), "°/s", rounded(speed / kRpm) + " rpm at the joint"},
       {"Path", rounded(duration), "s",
        fmt::format("at up to {} mm/s", rounded(report.peak_tool_speed / kMm))}});

  std::vector<std::vector<std::string>> rows;
  rows.reserve(report.motors.size());
  for (const MotorLoad& load : report.motors) {
    rows.push_back({fmt::format("motor {}", rows.size() + 1), rounded(load.peak_torque),
                    rounded(load.rms_torque), rounded(load.peak_speed / kDeg),
                    rounded(load.rms_speed / kDeg), rounded(load.peak_acceleration / kDeg),
                    rounded(load.peak_power)});
  }
  page.table({"", "Peak torque (N·m)", "RMS torque (N·m)", "Peak speed (°/s)", "RMS speed (°/s)",
              "Peak acceleration (°/s²)", "Peak power (W)"},
             rows);
}

void add_charts(Page& page, const RobotConfig& robot, const std::vector<MotorCurves>& curves) {
  const auto each_motor = [&](Trace MotorCurves::* curve) {
    std::vector<Page::Series> series;
    series.reserve(curves.size());
    for (const MotorCurves& motor : curves) {
      series.push_back({fmt::format("motor {}", series.size() + 1), (motor.*curve).points()});
    }
    return series;
  };
  const auto both_ways = [](double limit) {
    return std::vector<Page::Level>{{limit, "limit"}, {-limit, "limit"}};
  };
  page.chart({.title = "Torque",
              .y_label = "torque (N·m)",
              .series = each_motor(&MotorCurves::torque),
              .levels = both_ways(robot.joint_torque.minCoeff()),
              .wide = true});
  page.chart({.title = "Speed",
              .y_label = "speed (°/s)",
              .series = each_motor(&MotorCurves::speed),
              .levels = both_ways(robot.joint_speed.minCoeff() / kDeg)});
  page.chart({.title = "Angle", .y_label = "angle (°)", .series = each_motor(&MotorCurves::angle)});

  std::vector<Page::Series> demand = each_motor(&MotorCurves::torque_by_speed);
  for (Page::Series& series : demand) {
    series.style = Page::Style::kDots;
    for (Page::Point& point : series.points) point = {std::abs(point.x), std::abs(point.y)};
    std::ranges::sort(series.points, {}, &Page::Point::x);
  }
  page.chart({.title = "Torque against speed",
              .x_label = "speed (°/s)",
              .y_label = "torque (N·m)",
              .series = demand,
              .note = "Magnitudes. A geared motor's curve must lie above every point."});
}

}  // namespace

TorqueReport report_torques(const RobotConfig& robot, const Path& path, const std::string& name,
                            const std::function<void(double, const JointEffort&)>& each_step) {
  const Mechanism& mechanism = *robot.mechanism;
  const JointRange limits = robot.joint_limits.value_or(JointRange{});
  path.check(mechanism, limits.lower, limits.upper);

  const Dynamics dynamics(robot.geometry, robot.masses);
  TorqueReport report{.motors = std::vector<MotorLoad>(mechanism.joint_count()),
                      .excesses = {},
                      .page = Page("Motor torques", name)};
  std::vector<MotorCurves> curves(report.motors.size());
  Trace from_above(2000);
  double side = 0;
  const int steps = static_cast<int>(std::clamp(path.duration() / kMs, 1e3, 4e6));
  for (int step = 0; step <= steps; ++step) {
    const double t = path.duration() * step / steps;
    const TrajectoryPoint point = path.at(t);
    const auto effort = dynamics.inverse(point.position, point.velocity, point.acceleration);
    const double side_before = side;
    if (effort) side = mechanism.jacobians(effort->position, point.position).Jx.determinant();
    if (!effort || side * side_before < 0) {
      throw JobError(fmt::format("the path crosses a singularity at {:.3f} s", t));
    }
    for (int i = 0; i < mechanism.joint_count(); ++i) {
      take_in(report.motors[i], curves[i], t, *effort, i);
    }
    const double tool_speed = mechanism.position_of(point.velocity).norm();
    report.peak_tool_speed = std::max(report.peak_tool_speed, tool_speed);
    from_above.add(point.position[0] / kMm, point.position[1] / kMm);
    each_step(t, *effort);
  }
  for (MotorLoad& load : report.motors) {
    load.rms_torque = std::sqrt(load.rms_torque / (steps + 1));
    load.rms_speed = std::sqrt(load.rms_speed / (steps + 1));
  }

  report.excesses = find_excesses(robot, report.motors);
  add_numbers(report, robot, path.duration());
  add_charts(report.page, robot, curves);
  report.page.plot({.title = "The path from above", .series = {{"", from_above.points()}}});
  return report;
}

}  // namespace parvis
