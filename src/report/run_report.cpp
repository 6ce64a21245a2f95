#include "report/run_report.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cell/load/task_table.hpp"
#include "core/text.hpp"
#include "parvis/control/tick.hpp"
#include "report/attempts_report.hpp"
#include "report/run_drawing.hpp"

namespace parvis {
namespace {

constexpr std::size_t kMaxEvents = 60;
constexpr std::size_t kMaxSnapshots = 6;  // of one camera
constexpr std::size_t kMaxSnapshotBytes = std::size_t{16} << 20;

const Page::Band kHidden{0, 0, "target hidden"};
const Page::Band kHeld{0, 0, "robot held", true};

std::string explanation(const std::string& reason) {
  for (int value = 0; value <= UINT8_MAX; ++value) {
    const auto known = static_cast<Reason>(value);
    if (name_of(known) == reason) return std::string(explain(known));
  }
  return "";
}

std::string subtitle(const SavedRun& run) {
  std::vector<std::string> parts;
  if (run.log.has_truth) {
    parts.emplace_back("simulated robot");
  } else if (!run.drive.empty()) {
    parts.push_back(fmt::format("drive {}", run.drive));
  }
  if (!run.task.empty()) parts.push_back(fmt::format("task {}", run.task));
  if (!run.law.empty()) parts.push_back(fmt::format("law {}", run.law));
  if (!run.seed.empty()) parts.push_back(fmt::format("seed {}", run.seed));
  parts.push_back(fmt::format("{} s", rounded(run.log.end - run.log.start)));
  return fmt::format("{}", fmt::join(parts, " · "));
}

std::string verdict(const SavedRun& run) {
  if (run.tone == Page::Tone::kGood) return "The run went to its end.";
  if (run.status == SavedRun::kCutShort) {
    return "The run was cut short and left no summary. This is what its log holds.";
  }
  const char* how = run.status == "stopped" ? "ended early" : "failed";
  return fmt::format("The run {}: {}.", how, run.message.empty() ? run.status : run.message);
}

void add_headline(Page& page, const SavedRun& run) {
  page.verdict(run.tone, verdict(run));
  for (const std::string& warning : run.warnings)
    page.verdict(Page::Tone::kWarning, "Warning: " + warning);
  if (add_attempts(page, run.folder)) {
    if (run.log.robot.empty()) page.heading("The robot");
    return;
  }
  if (std::isnan(run.rms_error_mm)) return;
  const char* kind = run.errors_are_true ? "true" : "measured";
  const auto figure = [&](const char* name, double mm, const char* when) {
    return Page::Figure{fmt::format("{} error, {}", name, kind), rounded(mm), "mm", when};
  };
  std::vector figures{figure("RMS", run.rms_error_mm, "over the second half"),
                      figure("Largest", run.max_error_mm, "over the second half"),
                      figure("Final", run.final_error_mm, "the mean at the end")};
  if (!std::isnan(run.return_error_mm)) {
    figures.push_back(figure("RMS", run.in_view_rms_error_mm, "while the target is in view"));
    figures.push_back(figure("Mean", run.return_error_mm, "as the target comes back"));
  }
  page.figures(figures);
}

void add_routes(Page& page, const LogCurves& log) {
  page.plot({.title = "Tool and goal, from above",
             .series = {route_series("goal", log.goal.from_above, 1, Page::Style::kBroad),
                        route_series("tool", log.tool.from_above, 0)},
             .circles = log.doubts,
             .circles_name = "2σ while the target is hidden"});
}

// What explains a jump in the error or a stop of the joints.
std::vector<Page::Band> hidden_or_held(const LogCurves& log) {
  std::vector<Page::Band> bands = log.target_hidden.bands(kHidden);
  std::ranges::move(log.robot_held.bands(kHeld), std::back_inserter(bands));
  return bands;
}

void add_errors(Page& page, const SavedRun& run) {
  const LogCurves& log = run.log;
  Page::Chart chart = error_chart();
  if (log.true_error.has_values()) chart.series.push_back({"true", log.true_error.points()});
  if (log.measured_error.has_values()) {
    chart.series.insert(chart.series.begin(),
                        {"as the controller measured it", log.measured_error.points(),
                         Page::Style::kLine, chart.series.empty() ? 0 : Page::kGrey});
  }
  chart.bands = hidden_or_held(log);
  const TaskType* task = find_task_type(run.task);
  if (!std::isnan(run.rms_error_mm) && run.errors_are_true && task != nullptr && task->follows) {
    chart.note = "The RMS and largest errors cover the second half of the motion, not its stop.";
  }
  if (!chart.series.empty()) page.chart(chart);
}

// The coordinate that the view from above leaves out.
void add_third_coordinate(Page& page, const LogCurves& log) {
  const bool turns = log.tool.turn.has_values();
  const auto curve = turns ? &LogCurves::Route::turn : &LogCurves::Route::height;
  page.chart({.title = turns ? "Turn of the platform" : "Height",
              .y_label = turns ? "φ (°)" : "z (mm)",
              .series = {{"goal", (log.goal.*curve).points(), Page::Style::kBroad, 1},
                         {"tool", (log.tool.*curve).points(), Page::Style::kLine, 0}}});
}

// One colour for each joint: thin for what was measured, broad for what was asked.
void add_joint_chart(Page& page, const LogCurves& log, Page::Chart chart,
                     Trace LogCurves::Joint::* measured, Trace LogCurves::Joint::* asked = nullptr,
                     const char* asked_name = "") {
  for (const auto curve : {asked, measured}) {
    for (int i = 0; curve != nullptr && i < std::ssize(log.joints); ++i) {
      const Trace& trace = log.joints[i].*curve;
      if (!trace.has_values()) continue;
      chart.series.push_back({curve == asked ? asked_name : fmt::format("joint {}", i + 1),
                              trace.points(),
                              curve == asked ? Page::Style::kBroad : Page::Style::kLine, i});
    }
  }
  chart.bands = log.robot_held.bands(kHeld);
  if (!chart.series.empty()) page.chart(chart);
}

void add_joints(Page& page, const LogCurves& log) {
  using Joint = LogCurves::Joint;
  add_joint_chart(page, log, {.title = "Joint speeds", .y_label = "speed (°/s)"}, &Joint::speed,
                  &Joint::commanded_speed, "commanded");
  add_joint_chart(page, log, {.title = "Joint angles", .y_label = "angle (°)"}, &Joint::angle,
                  &Joint::planned_angle, "commanded");
  add_joint_chart(page, log,
                  {.title = "Joint angles, measured minus commanded", .y_label = "difference (°)"},
                  &Joint::angle_error);
  add_joint_chart(page, log, {.title = "Joint torques", .y_label = "torque (N·m)"}, &Joint::torque,
                  &Joint::planned_torque, "by the model");
}

// snapshots/CAMERA-T.jpg, for each camera in order of time.
std::map<std::string, std::vector<Page::Picture>> snapshots(const std::filesystem::path& folder) {
  std::map<std::pair<std::string, double>, std::filesystem::path> files;
  std::error_code none_taken;
  for (const auto& entry : std::filesystem::directory_iterator(folder / "snapshots", none_taken)) {
    const std::string stem = entry.path().stem();
    const std::size_t dash = stem.rfind('-');
    const auto t = parse_number(stem.substr(dash + 1));
    if (t && entry.path().extension() == ".jpg") files[{stem.substr(0, dash), *t}] = entry.path();
  }
  std::map<std::string, std::vector<Page::Picture>> by_camera;
  for (const auto& [annotated, file] : files) {
    std::vector<Page::Picture>& pictures = by_camera[annotated.first];
    if (pictures.size() == kMaxSnapshots) continue;
    pictures.push_back({fmt::format("{}, at {:g} s", annotated.first, annotated.second),
                        read_bytes(file, kMaxSnapshotBytes)});
  }
  return by_camera;
}

void add_vision(Page& page, const SavedRun& run) {
  const LogCurves& log = run.log;
  const auto pictures = snapshots(run.folder);
  Page::Chart image_error{.title = "Error in each camera's picture",
                          .y_label = "error (px)",
                          .bands = log.target_hidden.bands(kHidden),
                          .log_floor = 0.01};
  for (const auto& [camera, trace] : log.image_errors) {
    if (trace.has_values()) image_error.series.push_back({camera, trace.points()});
  }
  if (pictures.empty() && image_error.series.empty() && !log.target_sigma.has_values()) return;

  page.heading("What the cameras saw");
  if (!image_error.series.empty()) page.chart(image_error);
  if (log.target_sigma.has_values()) {
    page.chart({.title = "Uncertainty of the target's position",
                .y_label = "σ (mm)",
                .series = {{"", log.target_sigma.points()}},
                .bands = image_error.bands,
                .log_floor = 0.01});
  }
  for (const auto& [camera, row] : pictures) page.pictures(row);
}

void add_guard(Page& page, const SavedRun& run) {
  page.heading("The Guard");
  std::vector<std::vector<std::string>> rows;
  const auto add_rows = [&rows](const LogCurves& log) {
    for (const LogCurves::GuardAction& action : log.guard_actions) {
      const std::string why = explanation(action.reason);
      rows.push_back({log.robot.empty() ? action.state : log.robot + " " + action.state,
                      why.empty() ? action.reason : why, std::to_string(action.times),
                      fmt::format("{:.3f}", action.first), fmt::format("{:.3f}", action.seconds)});
    }
  };
  add_rows(run.log);
  std::ranges::for_each(run.log.other_robots, add_rows);
  if (rows.empty()) {
    page.text("Every command passed unchanged.");
  } else {
    page.table({"State", "Because", "Times", "First at (s)", "In all (s)"}, rows);
  }
}

void add_events(Page& page, const std::vector<SavedRun::Event>& events) {
  if (events.empty()) return;
  page.heading("Events");
  std::vector<std::vector<std::string>> rows;
  for (std::size_t i = 0; i < events.size(); ++i) {
    // The last ones tell how the run ended.
    if (i == kMaxEvents / 2 && events.size() > kMaxEvents) {
      rows.push_back({"…", fmt::format("{} more in summary.json", events.size() - kMaxEvents), ""});
      i = events.size() - kMaxEvents / 2;
    }
    const SavedRun::Event& event = events[i];
    rows.push_back({event.name, event.text, fmt::format("{:.3f}", event.t)});
  }
  page.table({"Event", "What happened", "Time (s)"}, rows);
}

}  // namespace

Page report_run(const SavedRun& run) {
  Page page(run.cell.empty() ? "Run" : run.cell, subtitle(run));
  add_headline(page, run);
  if (!run.log.robot.empty()) page.heading(fmt::format("Robot {}", run.log.robot));
  add_routes(page, run.log);
  add_errors(page, run);
  add_third_coordinate(page, run.log);
  add_joints(page, run.log);
  for (const LogCurves& other : run.log.other_robots) {
    page.heading(fmt::format("Robot {}", other.robot));
    add_routes(page, other);
    add_third_coordinate(page, other);
    add_joints(page, other);
  }
  add_vision(page, run);
  add_guard(page, run);
  add_events(page, run.events);
  if (!run.timing.empty()) page.heading("Timing");
  for (const SavedRun::TextTable& table : run.timing) page.table(table.header, table.rows);
  if (!run.cell_text.empty()) page.listing("The cell, with every value resolved", run.cell_text);
  return page;
}

void write_run_report(const std::filesystem::path& folder, Overwrite overwrite) {
  report_run(read_saved_run(folder)).write(folder / "report.html", overwrite);
}

}  // namespace parvis
