#include "report/attempts_report.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cell/record/attempts.hpp"
#include "core/table.hpp"

namespace parvis {
namespace {

using Json = nlohmann::ordered_json;
using Rows = std::vector<std::vector<std::string>>;

constexpr std::size_t kMaxAttemptRows = 200;
constexpr std::size_t kMaxAttemptPoints = 5000;

struct SavedAttempts {
  int count = 0;
  int successes = 0;
  int unverified = 0;
  int errors = 0;
  double squared_errors = 0;
  double max_error = 0;
  std::map<std::string, int> failures;
  std::map<std::string, std::vector<Page::Point>> places;  // by outcome
  std::vector<Page::Point> errors_in_time;
  Rows first_rows;
  Rows failed_rows;
};

SavedAttempts read_attempts(const std::filesystem::path& file) {
  enum : std::size_t { kTime, kObject, kKind, kSuccess, kOutcome, kX, kY, kError, kWhy, kBelieved };
  const auto text = [](const char* name) { return Column{name, Quantity::kText, false, true}; };
  const auto number = [](const char* name) { return Column{name, Quantity::kNumber, false, true}; };
  TableReader table(file,
                    {number("t_s"),
                     text("object"),
                     text("kind"),
                     number("success"),
                     text("outcome"),
                     number("x_mm"),
                     number("y_mm"),
                     number("error_mm"),
                     text("why"),
                     {"believed", Quantity::kText, true, true}},
                    TableKind::kLog);
  SavedAttempts saved;
  while (table.next()) {
    const bool success = table.number(kSuccess) == 1;
    const std::string outcome(table.text(kOutcome));
    const double error = table.number(kError);
    const bool drawn = ++saved.count <= static_cast<int>(kMaxAttemptPoints);
    ++(success ? saved.successes : saved.failures[outcome]);
    saved.unverified +=
        table.has(kBelieved) && table.text(kBelieved) == "placed_unverified" ? 1 : 0;
    if (drawn && !std::isnan(table.number(kX))) {
      saved.places[outcome].push_back({table.number(kX), table.number(kY)});
    }
    if (!std::isnan(error)) {
      ++saved.errors;
      saved.squared_errors += error * error;
      saved.max_error = std::max(saved.max_error, error);
      if (drawn) saved.errors_in_time.push_back({1.0 * saved.count, error});
    }
    const std::vector<std::string> row{std::to_string(saved.count),
                                       fmt::format("{:.2f}", table.number(kTime)),
                                       std::string(table.text(kObject)),
                                       std::string(without_guard(table.text(kKind))),
                                       outcome,
                                       rounded(error),
                                       std::string(table.text(kWhy))};
    if (saved.first_rows.size() < kMaxAttemptRows) saved.first_rows.push_back(row);
    if (!success && saved.failed_rows.size() < kMaxAttemptRows) saved.failed_rows.push_back(row);
  }
  return saved;
}

// A run that was cut short has no summary to take its words from.
std::pair<AttemptWords, std::string> words_and_judge(const std::filesystem::path& folder) {
  std::pair<AttemptWords, std::string> result{{"attempts", "successful", ""}, ""};
  if (!exists(folder / "summary.json")) return result;
  const Json summary = Json::parse(read_text(folder / "summary.json", 64 << 20), nullptr, false);
  const auto take = [&](const char* path, std::string& word) {
    const Json::json_pointer pointer(path);
    if (summary.contains(pointer) && summary[pointer].is_string()) word = summary[pointer];
  };
  take("/attempt_words/things", result.first.things);
  take("/attempt_words/success", result.first.success);
  take("/attempt_words/error", result.first.error);
  take("/errors", result.second);
  return result;
}

std::string judge_of(const std::string& errors) {
  if (errors.empty()) return "";
  return errors == "true" ? "as the simulator judges" : "as the controller believes";
}

}  // namespace

bool add_attempts(Page& page, const std::filesystem::path& run_folder) {
  if (!exists(run_folder / "attempts.csv")) return false;
  const SavedAttempts saved = read_attempts(run_folder / "attempts.csv");
  const auto [words, errors] = words_and_judge(run_folder);

  std::vector<Page::Figure> figures{
      {fmt::format("Of {} {}, {}", saved.count, words.things, words.success),
       std::to_string(saved.successes), "", judge_of(errors)}};
  if (saved.errors > 0) {
    const std::string kind = errors.empty() ? "" : ", " + errors;
    figures.push_back({"RMS error" + kind, rounded(std::sqrt(saved.squared_errors / saved.errors)),
                       "mm", words.error});
    figures.push_back({"Largest error" + kind, rounded(saved.max_error), "mm", words.error});
  }
  if (saved.unverified > 0) {
    figures.push_back({"Claimed, but not verified", std::to_string(saved.unverified), "",
                       "neither a sensor nor the camera checked the grip"});
  }
  for (const auto& [outcome, count] : saved.failures) {
    figures.push_back({"Failed: " + outcome, std::to_string(count)});
  }
  page.figures(figures);
  if (saved.count == 0) return true;

  page.heading("Attempts");
  Page::Plot places{.title = "Where each was met or given up, from above"};
  for (const auto& [outcome, points] : saved.places) {
    const bool failure = saved.failures.contains(outcome);
    places.series.insert(failure ? places.series.end() : places.series.begin(),
                         {outcome, points, Page::Style::kDots});
  }
  if (!places.series.empty()) page.plot(places);
  if (saved.errors > 0) {
    page.chart({.title = "Error of each attempt",
                .x_label = "attempt",
                .y_label = "error (mm)",
                .series = {{"", saved.errors_in_time, Page::Style::kDots}},
                .note = words.error});
  }
  const bool all = std::ssize(saved.first_rows) == saved.count;
  if (!all) page.text("Only failures are listed here; attempts.csv has every attempt.");
  if (all || !saved.failed_rows.empty()) {
    page.table({"Attempt", "Time (s)", "Object", "Kind", "Outcome", "Error (mm)", "Why it failed"},
               all ? saved.first_rows : saved.failed_rows);
  }
  return true;
}

std::string describe_attempts(const Json& summary) {
  if (!summary.contains("attempt_words")) return "";
  const auto word = [&](const char* key) {
    return summary["attempt_words"][key].get<std::string>();
  };
  std::string text =
      fmt::format("{} of {} {} {}, {}\n", summary["successes"].dump(), summary["attempts"].dump(),
                  word("things"), word("success"), judge_of(summary["errors"]));
  if (summary["successes"] != summary["attempts"]) {
    std::vector<std::string> outcomes;
    for (const auto& [outcome, count] : summary["outcomes"].items()) {
      outcomes.push_back(fmt::format("{} {}", count.dump(), outcome));
    }
    text += fmt::format("Outcomes: {}\n", fmt::join(outcomes, ", "));
  }
  if (summary.contains("believed_successes")) {
    text += fmt::format("The controller claims {}, of which it has verified {}",
                        summary["believed_successes"].dump(), summary["verified_successes"].dump());
    const Json& rate = summary["picks_per_minute"];
    text += rate.is_null() ? "\n" : fmt::format("; {} a minute\n", rate.dump());
  }
  if (summary.contains("tray_rms_mm")) {
    text += fmt::format("In the trays: {:.2f} mm and {:.2f}° RMS off\n",
                        summary["tray_rms_mm"].get<double>(), summary.value("tray_rms_deg", 0.0));
  }
  if (summary["rms_error_mm"].is_null()) return text;
  return text + fmt::format("Error {}: {:.2f} mm RMS, {:.2f} mm at most\n", word("error"),
                            summary["rms_error_mm"].get<double>(),
                            summary["max_error_mm"].get<double>());
}

}  // namespace parvis
