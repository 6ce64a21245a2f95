#include <fmt/core.h>

#include <algorithm>

#include "core/text.hpp"
#include "report/run_drawing.hpp"
#include "report/run_report.hpp"

namespace parvis {
namespace {

using Rows = std::vector<std::vector<std::string>>;

constexpr std::size_t kMaxDrawn = 6;  // the palette's size

// A resolved cell has one "key = value" a line, so it can be compared without being understood.
Rows differing_settings(const std::vector<SavedRun>& runs) {
  std::map<std::string, std::vector<std::string>> values;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    std::string table;
    for (const std::string_view line : split(runs[i].cell_text, '\n')) {
      const std::size_t equals = line.find(" = ");
      if (line.starts_with('[')) {
        table = fmt::format("{}.", line.substr(1, line.size() - 2));
      } else if (equals != std::string_view::npos && !line.starts_with('#')) {
        std::vector<std::string>& row = values[table + std::string(line.substr(0, equals))];
        row.resize(runs.size(), rounded(NAN));
        row[i] = line.substr(equals + 3);
      }
    }
  }
  Rows rows;
  for (auto& [key, row] : values) {
    if (std::ranges::adjacent_find(row, std::not_equal_to()) == row.end()) continue;
    row.insert(row.begin(), key);
    rows.push_back(row);
  }
  return rows;
}

void add_verdict(Page& page, const std::vector<SavedRun>& runs) {
  const SavedRun* best = nullptr;
  bool mixed = false;
  for (const SavedRun& run : runs) {
    if (run.tone != Page::Tone::kGood || std::isnan(run.rms_error_mm)) continue;
    mixed = mixed || (best != nullptr && best->errors_are_true != run.errors_are_true);
    if (best == nullptr || run.rms_error_mm < best->rms_error_mm) best = &run;
  }
  if (mixed) {
    page.verdict(Page::Tone::kWarning,
                 "Some errors are true and some measured. A measured one leaves out the "
                 "calibration's own error, so the two do not compare.");
  } else if (best != nullptr) {
    page.verdict(
        Page::Tone::kNeutral,
        fmt::format("Of the runs that went to their end, {} has the least RMS error: {} mm.",
                    best->folder.string(), rounded(best->rms_error_mm)));
  }
}

void add_curves(Page& page, const std::vector<SavedRun>& runs) {
  Page::Chart errors = error_chart();
  Page::Plot routes{.title = "The tool from above"};
  for (std::size_t i = 0; i < std::min(runs.size(), kMaxDrawn); ++i) {
    const SavedRun& run = runs[i];
    Page::Series& error = errors.series.emplace_back(run.folder.string(), run.error().points());
    for (Page::Point& point : error.points) point.x -= run.log.start;
    routes.series.push_back(route_series(error.name, run.log.tool.from_above, Page::kNextColor));
  }
  if (runs.size() > kMaxDrawn)
    errors.note = routes.note = fmt::format("The first {} runs.", kMaxDrawn);
  page.plot(routes);
  page.chart(errors);
}

}  // namespace

Page compare_runs(const std::vector<SavedRun>& runs) {
  Page page("Comparison", fmt::format("{} runs", runs.size()));
  add_verdict(page, runs);

  Rows results;
  std::vector<std::string> header{"Key"};
  for (const SavedRun& run : runs) {
    header.push_back(run.folder.string());
    const char* kind = run.errors_are_true ? "true" : "measured";
    results.push_back({run.folder.string(), run.cell, run.law, run.seed, run.status,
                       std::isnan(run.rms_error_mm) ? "" : kind, rounded(run.rms_error_mm),
                       rounded(run.max_error_mm), rounded(run.final_error_mm)});
  }
  page.table(
      {"Run", "Cell", "Law", "Seed", "Status", "Errors", "RMS (mm)", "Largest (mm)", "Final (mm)"},
      results);
  add_curves(page, runs);

  page.heading("Settings that differ");
  if (const Rows settings = differing_settings(runs); settings.empty()) {
    page.text("None.");
  } else {
    page.table(header, settings);
  }
  return page;
}

}  // namespace parvis
