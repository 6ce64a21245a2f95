// The trial run and the real one.
#include <fmt/format.h>

#include "cell/record/run_folder.hpp"
#include "cell/run/run.hpp"
#include "core/text.hpp"
#include "jobs/slow_cell.hpp"
#include "report/attempts_report.hpp"
#include "report/run_report.hpp"
#include "setup/setup_desk.hpp"

namespace parvis {
namespace {

using nlohmann::json;

Findings findings_of(const RunResult& result) {
  const nlohmann::ordered_json& summary = result.summary;
  Findings findings;
  if (result.end != RunEnd::kDone) findings.push_back({Finding::kProblem, result.message});
  if (summary.contains("attempts")) {
    const std::string lines = describe_attempts(summary);
    for (const std::string_view line : split(trim(lines), '\n'))
      findings.push_back({Finding::kFine, std::string(line)});
  } else if (const auto error = summary.value("rms_error_mm", nlohmann::ordered_json());
             error.is_number()) {
    findings.push_back(
        {Finding::kFine,
         fmt::format("the tool kept within {:.2f} mm RMS of its goal, {}", error.get<double>(),
                     summary["errors"] == "true" ? "as the simulator knows it"
                                                 : "as the cameras measured it")});
  }
  findings.push_back({Finding::kFine, "its folder is " + result.folder.string()});
  return findings;
}

void require_steps_done(const SetupDesk& desk, const Cell& cell) {
  if (!desk.fresh() || cell.simulated_drive()) return;
  if (!desk.results.done("calibration")) throw InputError("first do the step Calibration");
  for (const std::string& bin :
       cell.settings.root().section("task").section("bins").section_names()) {
    if (!desk.results.done("bin " + bin))
      throw InputError("first teach the bins, in the step Places");
  }
}

std::string start_run(SetupDesk& desk, bool trial) {
  Cell given = desk.draft.read();
  desk.require_may_move(given);
  require_steps_done(desk, given);
  if (trial) {
    given = slowed_down(given);
    given.control.duration = given.task->type.uses_tool ? 40 : 12;
  }
  const auto cell = std::make_shared<const Cell>(std::move(given));
  const auto run = std::make_shared<const SetupDesk::Run>(
      SetupDesk::Run{cell, make_live_page(*cell, {.has_server = false})});
  desk.start_with_cameras(trial ? "trial" : "run", [&desk, run] {
    desk.run = run;
    const RunResult result = run_cell(
        *run->cell, {.io = desk.bench.watched(*run->cell, true), .hooks = {run->page}}, desk.bench);
    if (holds_run(result.folder)) {
      write_run_report(result.folder, Overwrite::kAllow);
      run->page->offer_report(result.folder / "report.html");
    }
    if (result.end == RunEnd::kStopped) desk.needs_clearing = true;
    return findings_of(result);
  });
  return {};
}

}  // namespace

SetupOrders run_orders() {
  return {{"trial", [](SetupDesk& desk, const json&) { return start_run(desk, true); }},
          {"run", [](SetupDesk& desk, const json&) { return start_run(desk, false); }}};
}

}  // namespace parvis
