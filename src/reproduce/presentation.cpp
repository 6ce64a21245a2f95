#include "reproduce/presentation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

namespace parvis {
namespace {

using Json = nlohmann::ordered_json;
using TextRow = std::vector<std::string>;

struct ApproachLook {
  const char* heading;
  const char* key;
  int color;
};

constexpr std::array<ApproachLook, kApproaches.size()> kLooks{
    {{"paper's method", "paper_method", 1},
     {"at best gains", "best_gains", 2},
     {"Parvis", "parvis", 0}}};

constexpr const char* kCaveat =
    "Only the papers' own figures are from hardware. The rest are from the simulator, which lacks "
    "many faults of real robots, so a smaller number there does not beat a paper. Compare the "
    "simulated columns with each other.";

std::string seeds_in_words(int first, int last) {
  return first == last ? fmt::format("seed {}", first) : fmt::format("seeds {} to {}", first, last);
}

std::string spread_in_words(const Thoroughness& thoroughness) {
  if (thoroughness.seeds == 1) return "Quick mode: seed 1 alone, and one round of each search.";
  return fmt::format("Each figure is the mean ± the standard deviation of {}.",
                     seeds_in_words(1, thoroughness.seeds));
}

std::string figure_text(const std::optional<SeededFigure>& finding) {
  if (!finding) return rounded(NAN);
  if (finding->count == 0) return "failed";
  std::string text = rounded(finding->mean);
  if (const std::size_t point = text.find('.'); finding->count > 1) {
    const std::size_t decimals = point == std::string::npos ? 0 : text.size() - point - 1;
    text += fmt::format(" ± {:.{}f}", finding->deviation, decimals);
  }
  if (finding->count < std::ssize(finding->outcomes)) {
    text += fmt::format(" ({} of {})", finding->count, finding->outcomes.size());
  }
  return text;
}

std::string measured_on(const RowFindings& row) {
  const std::optional<FigureSource>& ours = row.row.sources[kDefaults];
  return ours ? "simulated " + ours->trial.preset : "not measured";
}

// The first row is the header. A column without any figure is left out.
std::vector<TextRow> table_of_findings(const ExperimentFindings& findings) {
  std::vector<TextRow> table{{"", "paper's hardware"}};
  for (const auto& [row, figures] : findings.rows) {
    table.push_back({fmt::format("{} ({})", row.label, row.unit),
                     row.hardware.empty() ? "no number" : row.hardware});
  }
  const auto add_column = [&](const char* heading, const auto& text_of) {
    table.front().emplace_back(heading);
    for (std::size_t i = 1; i < table.size(); ++i)
      table[i].push_back(text_of(findings.rows[i - 1]));
  };
  for (const Approach approach : kApproaches) {
    const auto has = [&](const RowFindings& row) { return row.findings[approach].has_value(); };
    if (std::ranges::none_of(findings.rows, has)) continue;
    add_column(kLooks[approach].heading,
               [&](const RowFindings& row) { return figure_text(row.findings[approach]); });
  }
  add_column("measured on", measured_on);
  return table;
}

std::string search_in_words(const ExperimentFindings& findings) {
  if (findings.best_gains.empty()) return "";
  return fmt::format("Best gains, found on {}: {}",
                     seeds_in_words(findings.search_seeds.front(), findings.search_seeds.back()),
                     fmt::join(findings.best_gains, ", "));
}

std::string seed_by_seed(const ExperimentFindings& findings) {
  std::string text;
  for (const auto& [row, figures] : findings.rows) {
    for (const Approach approach : kApproaches) {
      if (!figures[approach]) continue;
      const auto& [trial, measure, tuned] = figures[approach]->source;
      text += fmt::format("{}; {}: {} of {}", row.label, kLooks[approach].heading, measure,
                          trial.preset);
      for (const std::string& each : trial.overrides) text += " --set " + each;
      text += "\n ";
      for (const Outcome& outcome : figures[approach]->outcomes) {
        text.append(" ").append(rounded(outcome[measure]));
      }
      text += '\n';
    }
  }
  return text;
}

// A logarithmic axis only where the values span a decade.
double log_floor_for(const std::vector<Page::Series>& series) {
  double min = HUGE_VAL;
  double max = 0;
  for (const Page::Series& one : series) {
    for (const Page::Point& point : one.points) {
      min = std::fmin(min, point.y);
      max = std::fmax(max, point.y);
    }
  }
  return max > 10 * min ? std::max(min, max / 1e4) : 0;
}

void add_chart(Page& page, Page::Chart chart) {
  chart.log_floor = log_floor_for(chart.series);
  page.chart(chart);
}

// The median, and the least and most, for as long as most seeds last.
void add_error_curves(const SeededFigure& finding, const ApproachLook& look, Page::Chart& chart) {
  Page::Series median{look.heading, {}, Page::Style::kLine, look.color};
  Page::Series min{"", {}, Page::Style::kDashed, look.color};
  Page::Series max = min;
  for (std::size_t step = 0;; ++step) {
    std::vector<Page::Point> now;
    std::size_t lasting = 0;
    for (const Outcome& outcome : finding.outcomes) {
      if (step >= outcome.error.size()) continue;
      ++lasting;
      if (std::isfinite(outcome.error[step].y)) now.push_back(outcome.error[step]);
    }
    if (2 * lasting <= finding.outcomes.size()) break;
    if (now.empty()) continue;
    std::ranges::sort(now, {}, &Page::Point::y);
    median.points.push_back(now[now.size() / 2]);
    min.points.push_back(now.front());
    max.points.push_back(now.back());
  }
  chart.series.insert(chart.series.end(), {median, min, max});
}

void draw_row(const RowFindings& findings, Page& page) {
  using Drawn = ExperimentRow::Picture;
  const ExperimentRow& row = findings.row;
  Page::Chart by_seed{row.label, "seed", row.unit};
  Page::Chart in_time{.title = row.label,
                      .y_label = "true error (mm)",
                      .note = "The median of the seeds; dashed, the least and the most."};
  Page::Plot path;
  path.title = row.label;
  path.note = "The paths of seed 1, from above.";
  for (const Approach approach : kApproaches) {
    if (!findings.findings[approach]) continue;
    const SeededFigure& finding = *findings.findings[approach];
    const ApproachLook& look = kLooks[approach];
    Page::Series dots{look.heading, {}, Page::Style::kDots, look.color};
    for (const Outcome& outcome : finding.outcomes) {
      dots.points.push_back({1.0 + dots.points.size(), outcome[finding.source.measure]});
    }
    by_seed.series.push_back(dots);
    add_error_curves(finding, look, in_time);
    const Outcome& first = finding.outcomes.front();
    if (path.series.empty()) path.series = {{"goal", first.goal, Page::Style::kBroad, Page::kGrey}};
    path.series.push_back({look.heading, first.tool, Page::Style::kLine, look.color});
  }
  const bool several = !by_seed.series.empty() && by_seed.series.front().points.size() > 1;
  if (row.picture == Drawn::kBySeed && several) add_chart(page, by_seed);
  if (row.picture == Drawn::kErrorInTime) add_chart(page, in_time);
  if (row.picture == Drawn::kPath) page.plot(path);
}

// A line through the means, and a dot for each seed.
void draw_sweep(const ExperimentFindings& findings, Page& page) {
  Page::Chart chart{findings.experiment.title, findings.experiment.x_label,
                    findings.rows.front().row.unit};
  chart.note = "Lines join the means; each dot is a seed.";
  int spare_color = 3;
  for (const Approach approach : kApproaches) {
    for (const auto& [row, figures] : findings.rows) {
      if (!figures[approach]) continue;
      const bool theirs = approach == kPapersGains;
      const std::string name = theirs ? "paper's " + row.line : kLooks[approach].heading;
      auto line = std::ranges::find(chart.series, name, &Page::Series::name);
      if (line == chart.series.end()) {
        const int color = theirs && !chart.series.empty() ? spare_color++ : kLooks[approach].color;
        line = chart.series.insert(
            line, {{name, {}, Page::Style::kLine, color}, {"", {}, Page::Style::kDots, color}});
      } else if (line->points.back().x == row.x) {
        continue;
      }
      line->points.push_back({row.x, figures[approach]->mean});
      // A chart takes one y for each x.
      for (double x = row.x; const Outcome& outcome : figures[approach]->outcomes) {
        (line + 1)->points.push_back({x += 1e-3, outcome[figures[approach]->source.measure]});
      }
    }
  }
  add_chart(page, chart);
}

void add_findings(const ExperimentFindings& findings, Page& page) {
  page.heading(fmt::format("{} ({})", findings.experiment.title, findings.experiment.name));
  page.text(fmt::format("{}.", findings.citation));
  page.text(findings.experiment.method);
  const std::vector<TextRow> table = table_of_findings(findings);
  page.table(table.front(), {table.begin() + 1, table.end()});
  page.text(search_in_words(findings));
  for (const std::string& failure : findings.failures())
    page.verdict(Page::Tone::kWarning, failure);
  if (!findings.experiment.x_label.empty()) draw_sweep(findings, page);
  for (const RowFindings& row : findings.rows) draw_row(row, page);
  page.listing("Seed by seed, with the settings", seed_by_seed(findings));
}

std::string aligned_text(const std::vector<TextRow>& table) {
  std::vector<std::size_t> widths(table.front().size());
  const auto starts_a_letter = [](char c) { return (static_cast<unsigned char>(c) >> 6U) != 2; };
  for (const TextRow& row : table) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max<std::size_t>(widths[i], std::ranges::count_if(row[i], starts_a_letter));
    }
  }
  std::string text;
  for (const TextRow& row : table) {
    text += fmt::format("  {:{}}", row.front(), widths.front());
    for (std::size_t i = 1; i + 1 < row.size(); ++i) {
      text += fmt::format("  {:>{}}", row[i], widths[i]);
    }
    text += fmt::format("  {}\n", row.back());
  }
  return text;
}

Json finding_json(const std::optional<SeededFigure>& finding) {
  if (!finding) return {};
  Json values = Json::array();
  for (const Outcome& outcome : finding->outcomes)
    values.push_back(outcome[finding->source.measure]);
  return {{"mean", finding->mean},
          {"deviation", finding->deviation},
          {"least", finding->min},
          {"most", finding->max},
          {"values", values},
          {"measure", finding->source.measure},
          {"set", finding->source.trial.overrides}};
}

Json row_json(const RowFindings& findings) {
  const ExperimentRow& row = findings.row;
  Json json{{"label", row.label},
            {"unit", row.unit},
            {"paper_hardware", row.hardware.empty() ? Json() : Json(row.hardware)},
            {"measured_on", measured_on(findings)},
            {"limit", row.limit ? Json(*row.limit) : Json()}};
  for (const Approach approach : kApproaches) {
    json[kLooks[approach].key] = finding_json(findings.findings[approach]);
  }
  return json;
}

}  // namespace

Page reproduction_page(const Reproduction& reproduction) {
  Page page("The papers' experiments", spread_in_words(reproduction.thoroughness));
  page.verdict(Page::Tone::kNeutral, kCaveat);
  if (reproduction.interrupted) {
    page.verdict(Page::Tone::kWarning, "It was interrupted, so the later experiments are missing.");
  }
  for (const std::string& miss : reproduction.misses()) page.verdict(Page::Tone::kBad, miss);
  page.text(
      "The paper's method runs on the same rig as Parvis: first with the paper's own gains, and "
      "then, if it has any, with the best that a search finds on other seeds. Parvis runs with its "
      "defaults. A seed decides the robot's hidden errors, the motion and the noise. Unless a "
      "method says otherwise, an error is the simulator's true distance from tool to goal.");
  for (const ExperimentFindings& findings : reproduction.experiments) add_findings(findings, page);
  return page;
}

std::string reproduction_text(const Reproduction& reproduction) {
  std::string text;
  for (const ExperimentFindings& findings : reproduction.experiments) {
    text += fmt::format("{} ({})\n{}", findings.experiment.title, findings.experiment.name,
                        aligned_text(table_of_findings(findings)));
    if (!findings.best_gains.empty()) text += fmt::format("  {}\n", search_in_words(findings));
    for (const std::string& failure : findings.failures()) text += "  Failed: " + failure + '\n';
    text += '\n';
  }
  return text + fmt::format("{}\n{}\n", spread_in_words(reproduction.thoroughness), kCaveat);
}

Json reproduction_json(const Reproduction& reproduction) {
  Json json{{"seeds", reproduction.thoroughness.seeds},
            {"misses", reproduction.misses()},
            {"experiments", Json::object()}};
  for (const ExperimentFindings& findings : reproduction.experiments) {
    Json rows = Json::array();
    for (const RowFindings& row : findings.rows) rows.push_back(row_json(row));
    json["experiments"][findings.experiment.name] = {{"title", findings.experiment.title},
                                                     {"paper", findings.citation},
                                                     {"method", findings.experiment.method},
                                                     {"search_seeds", findings.search_seeds},
                                                     {"best_gains", findings.best_gains},
                                                     {"failures", findings.failures()},
                                                     {"rows", rows}};
  }
  return json;
}

}  // namespace parvis
