#include "report/saved_run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cell/record/run_folder.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::size_t kMaxSummaryBytes = std::size_t{64} << 20;
constexpr std::size_t kMaxCellBytes = std::size_t{1} << 20;

std::string as_text(const Json& value) {
  if (value.is_string()) return value;
  if (value.is_boolean()) return value == true ? "yes" : "no";
  if (value.is_number_integer()) return value.dump();
  return rounded(value.is_number() ? value.get<double>() : NAN);
}

std::string text_at(const Json& object, const char* key) {
  return object.contains(key) && !object[key].is_null() ? as_text(object[key]) : "";
}

double number_at(const Json& object, const char* key) {
  return object.contains(key) && !object[key].is_null() ? object[key].get<double>() : NAN;
}

// "worst_ms" becomes "worst (ms)".
std::string as_label(std::string key) {
  for (const auto& [suffix, unit] : {std::pair<std::string_view, const char*>{"_per_s", "/s"},
                                     {"_ms", " (ms)"},
                                     {"_us", " (µs)"},
                                     {"_s", " (s)"},
                                     {"_hz", " (Hz)"}}) {
    if (key.ends_with(suffix)) key.replace(key.size() - suffix.size(), suffix.size(), unit);
  }
  std::ranges::replace(key, '_', ' ');
  return key;
}

// A row for each object in `list`.
SavedRun::TextTable as_table(const std::string& title, const Json& list) {
  SavedRun::TextTable table{{as_label(title)}, {}};
  for (const auto& [key, entry] : list.items()) {
    auto& row = table.rows.emplace_back(1, list.is_array() ? text_at(entry, "name") : key);
    for (const auto& [column, unused] : list.front().items()) {
      if (column == "name") continue;
      if (table.rows.size() == 1) table.header.push_back(as_label(column));
      row.push_back(text_at(entry, column.c_str()));
    }
  }
  return table;
}

// The timing is shown whatever it holds: its lists as tables, then its single values.
std::vector<SavedRun::TextTable> timing_tables(const Json& timing) {
  std::vector<SavedRun::TextTable> tables;
  SavedRun::TextTable singles{{"the whole loop", ""}, {}};
  for (const auto& [key, value] : timing.items()) {
    if (value.is_primitive()) {
      singles.rows.push_back({as_label(key), as_text(value)});
    } else if (!value.empty() && value.front().is_object()) {
      tables.push_back(as_table(key, value));
    } else {
      for (const auto& [name, single] : value.items()) {
        singles.rows.push_back({as_label(name), as_text(single)});
      }
    }
  }
  if (!singles.rows.empty()) tables.push_back(singles);
  return tables;
}

void take_summary(const Json& summary, SavedRun& run) {
  run.status = summary.at("status");
  run.message = text_at(summary, "message");
  run.warnings = summary.value("warnings", std::vector<std::string>());
  run.cell = text_at(summary, "cell");
  run.task = text_at(summary, "task");
  run.drive = text_at(summary, "drive");
  run.law = text_at(summary, "law");
  run.seed = text_at(summary, "seed");
  run.errors_are_true = text_at(summary, "errors") == "true";
  run.rms_error_mm = number_at(summary, "rms_error_mm");
  run.max_error_mm = number_at(summary, "max_error_mm");
  run.final_error_mm = number_at(summary, "final_error_mm");
  run.in_view_rms_error_mm = number_at(summary, "in_view_rms_error_mm");
  run.return_error_mm = number_at(summary, "return_error_mm");
  for (const Json& event : summary.value("events", Json::array())) {
    run.events.push_back({number_at(event, "t_s"), text_at(event, "name"), text_at(event, "text")});
  }
  run.timing = timing_tables(summary.value("timing", Json::object()));
  // A stop that the operator asked for is how a run without a duration ends.
  const bool asked = !run.events.empty() && run.events.back().name == "operator_stop";
  const Page::Tone if_not_done = asked ? Page::Tone::kWarning : Page::Tone::kBad;
  run.tone = run.status == "done" ? Page::Tone::kGood : if_not_done;
}

void read_summary(const std::filesystem::path& path, SavedRun& run) {
  try {
    const Json summary = Json::parse(read_text(path, kMaxSummaryBytes));
    if (summary.value("format", kRunFormat) > kRunFormat) {
      throw InputError(fmt::format("{}: this is format {}, from a newer Parvis; this one reads {}",
                                   path.string(), summary["format"].dump(), kRunFormat));
    }
    take_summary(summary, run);
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    throw InputError(fmt::format("{}: {}; move it away to report from the log alone", path.string(),
                                 what.substr(what.find("] ") + 2)));
  }
}

}  // namespace

SavedRun read_saved_run(const std::filesystem::path& folder) {
  if (!is_directory(folder)) {
    throw InputError(fmt::format("{}: {}; give a folder that 'parvis run' wrote", folder.string(),
                                 exists(folder) ? "this is a file" : "no such folder"));
  }
  if (!exists(folder / "log.csv")) {
    throw InputError(fmt::format("{}: not a run folder: it has no log.csv", folder.string()));
  }
  SavedRun run{folder, read_log_curves(folder / "log.csv")};
  if (exists(folder / "cell.toml")) run.cell_text = read_text(folder / "cell.toml", kMaxCellBytes);
  if (exists(folder / "summary.json")) read_summary(folder / "summary.json", run);
  return run;
}

}  // namespace parvis
