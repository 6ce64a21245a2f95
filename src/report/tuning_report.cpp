#include "report/tuning_report.hpp"

#include <fmt/core.h>

#include <array>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

// The first joint's, which is the one that steps against the others.
std::vector<Page::Point> angle_curve(const StepResponse& response) {
  Trace trace;
  for (const auto& sample : response.samples) {
    trace.add(sample.time, (response.step - sample.error[0]) / kDeg);
  }
  return trace.points();
}

std::vector<Page::Point> effort_curve(const StepResponse& response, double unit) {
  Trace trace;
  for (const auto& sample : response.samples) trace.add(sample.time, sample.torque[0] / unit);
  return trace.points();
}

std::vector<std::string> gains_row(const char* name, const PidGains& gains) {
  return {name, rounded(gains.p[0]), rounded(gains.i[0]), rounded(gains.d[0]),
          rounded(gains.filter / kMs)};
}

void add_response_table(Page& page, const TuningResult& result) {
  std::vector<std::string> header{""};
  for (const ResponseFigure& figure : response_figures()) header.emplace_back(figure.label);
  header.emplace_back("Settles");
  std::vector<std::vector<std::string>> rows;
  const auto add = [&](const std::string& name, const StepResponse& response) {
    auto& row = rows.emplace_back(1, name);
    for (const ResponseFigure& figure : response_figures()) {
      row.push_back(rounded(response.*figure.value / figure.unit));
    }
    row.emplace_back(response.steady ? "yes" : "no");
  };
  add("before", result.before);
  add("after", result.after);
  for (const auto& [robot, response] : result.checks) add("after, " + robot, response);
  page.table(header, rows);
}

void add_response_charts(Page& page, const TorqueOptions& old, const TuningResult& result) {
  const StepResponse& after = result.after;
  const std::vector<Page::Band> load{{after.load_time, 2 * after.load_time, "loaded", true}};
  const std::vector<Page::Level> reference{{after.step / kDeg, "reference"}};
  page.chart({.title = "Joint 1 after a step, and then under a load",
              .y_label = "angle (°)",
              .series = {{"before", angle_curve(result.before)}, {"after", angle_curve(after)}},
              .bands = load,
              .levels = reference});

  const bool amperes = old.torque_constant > 0;
  const double unit = amperes ? old.torque_constant : 1;
  page.chart({.title = amperes ? "Its current" : "Its torque",
              .y_label = amperes ? "current (A)" : "torque (N·m)",
              .series = {{"after", effort_curve(after, unit), Page::Style::kLine, 1},
                         {"before", effort_curve(result.before, unit), Page::Style::kLine, 0}},
              .bands = load,
              .levels = {{old.limit[0] / unit, "limit"}, {-old.limit[0] / unit, "limit"}}});

  std::vector<Page::Series> others;
  others.reserve(result.checks.size());
  for (const auto& [robot, response] : result.checks) {
    others.push_back({robot, angle_curve(response)});
  }
  if (others.empty()) return;
  page.chart({.title = "The new gains on other robots",
              .y_label = "angle (°)",
              .series = others,
              .bands = load,
              .levels = reference});
}

}  // namespace

std::span<const ResponseFigure> response_figures() {
  static constexpr std::array kFigures{
      ResponseFigure{"ise_deg2_s", "ISE (°²·s)", &StepResponse::ise, kDeg * kDeg},
      ResponseFigure{"iae_deg_s", "IAE (°·s)", &StepResponse::iae, kDeg},
      ResponseFigure{"itae_deg_s2", "ITAE (°·s²)", &StepResponse::itae, kDeg},
      ResponseFigure{"overshoot_percent", "Overshoot (%)", &StepResponse::overshoot, 0.01},
      ResponseFigure{"current_percent", "Current (% of limit)", &StepResponse::peak_torque, 0.01},
      ResponseFigure{"sag_deg", "Sag under load (°)", &StepResponse::sag, kDeg}};
  return kFigures;
}

void add_tuning(Page& page, const TorqueOptions& old, const TuningResult& result,
                const ResponseFigure& criterion) {
  if (result.rejection.empty()) {
    page.verdict(Page::Tone::kGood,
                 "The new gains keep within the limits, and settle on every robot tried. All of "
                 "this is simulated.");
  } else {
    page.verdict(Page::Tone::kBad, "Rejected: " + result.rejection + ".");
  }
  const auto value = [&](const StepResponse& response) {
    return rounded(response.*criterion.value / criterion.unit);
  };
  page.figures({{criterion.label, value(result.after), "", "before: " + value(result.before)},
                {"Overshoot", rounded(100 * result.after.overshoot), "%",
                 fmt::format("before: {}%", rounded(100 * result.before.overshoot))},
                {"Peak current", rounded(100 * result.after.peak_torque), "%", "of the limit"},
                {"Peak sensitivity", rounded(result.sensitivity), "", "at most 2 is robust"}});
  page.table({"", "P (N·m/rad)", "I (N·m/rad/s)", "D (N·m·s/rad)", "Filter (ms)"},
             {gains_row("before", old.gains), gains_row("after", result.gains)});
  add_response_charts(page, old, result);

  std::vector<Page::Point> history;
  history.reserve(result.history.size());
  for (const double best : result.history) {
    history.push_back({1.0 * std::ssize(history), best / criterion.unit});
  }
  page.chart({.title = "The search",
              .x_label = "generation",
              .y_label = criterion.label,
              .series = {{"", history}},
              .note = "The best gains so far that keep within the limits."});
  add_response_table(page, result);
}

}  // namespace parvis
