// The orders about what the cameras see: their pictures, colours, parts, and calibration by a
// marker.
#include <fmt/format.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/calibrate/latency.hpp"
#include "cell/calibrate/led_delay.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "cell/calibrate/without_work_box.hpp"
#include "cell/config/objects_config.hpp"
#include "cell/model/task_setup.hpp"
#include "core/files.hpp"
#include "core/text.hpp"
#include "live/replies.hpp"
#include "live/scene_json.hpp"
#include "setup/setup_desk.hpp"
#include "vision/click/color_pick.hpp"
#include "vision/color/color_mask.hpp"
#include "vision/objects/parts_finder.hpp"

namespace parvis {
namespace {

using nlohmann::json;

Frame clicked_frame(const SetupDesk& desk, const json& click) {
  return desk.cameras.shown(click.at("camera").get<int>(), click.at("t").get<double>());
}

json objects_json(const std::vector<DetectedObject>& objects,
                  const std::vector<std::string>& names) {
  json list = json::array();
  for (const DetectedObject& object : objects) {
    // What the region cuts and no class fits is mostly a rail of the conveyor.
    if (object.evidence == Evidence::kWeak || (!object.whole && object.class_id < 0)) continue;
    json corners = json::array();
    const Eigen::Rotation2Dd turn(object.angle);
    for (const auto& [along, across] : {std::pair(1, 1), {1, -1}, {-1, -1}, {-1, 1}}) {
      const Eigen::Vector2d offset =
          turn * Eigen::Vector2d(along * object.length, across * object.width) / 2;
      corners.push_back({object.centre.u + offset.x(), object.centre.v + offset.y()});
    }
    const bool known = object.class_id >= 0;
    list.push_back(
        {{"role", known ? "target" : "landmark"},
         {"points", corners},
         {"radius", object.radius},
         {"label", known ? fmt::format("{} {:.0f}%", names.at(object.class_id), 100 * object.score)
                         : kUnknownClass}});
  }
  return list;
}

std::string accept_cameras(SetupDesk& desk, const json& /*details*/) {
  Findings all;
  for (int i = 0; const CameraConfig& camera : desk.draft.read().cameras) {
    Findings findings = desk.cameras.findings(i++);
    if (findings.empty()) findings.push_back({Finding::kProblem, "no pictures have come yet"});
    for (const auto& [level, text] : findings)
      all.push_back({level, fmt::format("camera {}: {}", camera.name, text)});
  }
  if (all.empty()) throw InputError("the cell has no camera");
  desk.results.report("cameras", all);
  return {};
}

// The pixels of `range` in the frame; and of those, the ones within `radius` of `point`.
std::pair<double, double> pixels_of(const Frame& frame, const ColorRange& range, Pixel point,
                                    double radius) {
  std::vector<Run> runs;
  find_runs(frame, Window::whole(frame), range, runs);
  std::pair<double, double> counts;
  for (const Run& run : runs) {
    counts.first += run.end - run.begin;
    if (distance(point, {(run.begin + run.end) / 2.0, 1.0 * run.v}) < radius)
      counts.second += run.end - run.begin;
  }
  return counts;
}

// A colour's name allows for more change of the light and the camera than a range from one picture.
std::string learn_color(SetupDesk& desk, const json& details) {
  const bool tool = details.at("of") == "tool";
  const std::string table = tool ? "tool" : "target";
  const Frame frame = clicked_frame(desk, details);
  const Pixel point = pixel_in(details);
  ColorRange range;
  try {
    range = pick_color(frame, point);
  } catch (const InputError&) {
    throw InputError("nothing stands out there; click in the middle of the object");
  }
  const double around = frame.width / 16.0;
  const double area = pixels_of(frame, range, point, around).second;
  std::string name;
  for (const std::string& each : color_names()) {
    const ColorRange named = named_color(each);
    const double share = pixels_of(frame, named, point, around).second / area;
    if (named.holds({static_cast<int>(range.middle_hue()) % kHues, named.max.saturation,
                     named.max.value}) &&
        share > 0.7 && named.hue_count() < kHues)
      name = each;
  }
  if (!name.empty()) range = named_color(name);
  const Cell cell = desk.draft.read();
  const std::optional<ColorRange>& other = (tool ? cell.target : cell.tool).color;
  if (!tool && other && pixels_of(frame, *other, point, std::sqrt(area / 3)).second > area / 2) {
    throw InputError("that is the colour of the robot's own marker");
  }
  desk.draft.edit([&](CellEditor& editor) {
    editor.set(table + (name.empty() ? ".hsv" : ".color"),
               json_text(name.empty() ? to_string(range) : name));
  });
  const double radius = std::sqrt(area / std::numbers::pi);
  Findings findings{
      {Finding::kFine,
       fmt::format("it is {}, and about {:.0f} pixels across",
                   name.empty() ? "of the colours " + to_string(range) : name, 2 * radius)}};
  if (radius < 5)
    findings.push_back(
        {Finding::kWarning, "so small an object is located poorly; bring the camera nearer"});
  if (const auto [all, near] = pixels_of(frame, range, point, around); all > 2 * near) {
    findings.push_back({Finding::kWarning,
                        "other things in the picture have that colour too; it is told from them by "
                        "its place and motion"});
  }
  desk.results.report(table, findings);
  desk.refresh();
  return {};
}

std::string teach_part(SetupDesk& desk, const json& details) {
  const Cell cell = desk.draft.read();
  ObjectsSpec objects =
      cell.target.objects && !cell.target.objects->model ? *cell.target.objects : ObjectsSpec{};
  const std::string name = parse_lesson(details.at("name").get<std::string>() + "=0,0").name;
  const PartFeatures part = PartsFinder(objects.region, cell.target.radii)
                                .features_at(clicked_frame(desk, details), pixel_in(details));
  objects.examples.push_back({name, part});
  desk.draft.edit([&](CellEditor& editor) { write_parts_target(objects, editor); });
  desk.results.report(
      "parts " + name + ":",
      {{Finding::kFine,
        fmt::format("class {}: {:.0f} × {:.0f} pixels; examples: {}", name, part.length, part.width,
                    std::ranges::count(objects.examples, name, &PartExample::name))}});
  desk.results.forget({"trial"});
  desk.refresh();
  return "taught " + name;
}

std::string forget_class(SetupDesk& desk, const json& details) {
  const std::string name = details.at("name");
  check_column_name(desk.draft.settings().root(), name);
  desk.draft.edit([&](CellEditor& editor) { editor.remove("target.classes." + name); });
  desk.results.forget({"parts " + name + ":", "trial"});
  desk.refresh();
  return {};
}

std::string choose_model(SetupDesk& desk, const json& details) {
  std::vector<std::string> names;
  desk.draft.edit(
      [&](CellEditor& editor) {
        editor.set("target.model", json_text(details.at("file").get<std::string>()));
      },
      [&](const Cell& cell) {
        names = cell.target.type->make_finder(cell.target, {})->class_names();
      });
  desk.results.forget({"parts", "trial"});
  desk.results.report("parts",
                      {{Finding::kFine, fmt::format("the model knows {} classes", names.size())}});
  desk.refresh();
  return {};
}

Findings calibrate_views(SetupDesk& desk, const Cell& cell) {
  constexpr double kGoodFit = 1.5 * kMm;
  const StoredViews views = run_view_grid(cell, desk.bench.watched(cell, false), desk.bench);
  Findings findings;
  const std::vector<ViewResult> fits = fit_views(cell, views);
  for (std::size_t i = 0; i < fits.size(); ++i) {
    const ViewResult& fit = fits[i];
    findings.push_back(
        {fit.rms < kGoodFit ? Finding::kFine : Finding::kWarning,
         fmt::format(
             "camera {}: {} points fit within {:.2f} pixels RMS, or {:.2f} mm{}",
             views.cameras[i].camera, views.cameras[i].samples.size() - fit.outliers.size(),
             fit.rms_px, fit.rms / kMm,
             fit.rms < kGoodFit
                 ? ""
                 : "; check the robot's dimensions and zeros, and that the camera is fixed")});
  }
  const std::filesystem::path file = cell.views_file.value_or(
      free_name(std::filesystem::path(desk.draft.file()).replace_extension(), "-views.json"));
  write_file(file, format_views(views), Overwrite::kAllow);
  if (!cell.views_file)
    desk.draft.edit([&](CellEditor& editor) {
      editor.set("calibration.views", json_text(file.filename().string()));
    });
  desk.results.forget({"trial"});
  return findings;
}

// A camera that cannot see the robot sees an LED on its tool output.
std::vector<NamedTime> measure_delays(Workbench& bench, const Cell& cell) {
  CellIoOptions options = bench.watched(cell, false);
  if (cell.task->needs_views()) return measure_latency(cell, options, bench);
  options.selection = {.target = false, .tool = false};
  const Cell free = without_work_box(cell);
  const auto io = open_cell_io(free, options, bench);
  CalibrationMover mover(free, *io, bench);
  return {measure_led_delay(free, mover, bench)};
}

Findings calibrate_delays(SetupDesk& desk, const Cell& cell) {
  Findings findings;
  std::vector<std::string> overrides;
  for (const NamedTime& time : measure_delays(desk.bench, cell)) {
    if (!time.fit.rejection.empty()) {
      findings.push_back({Finding::kProblem, fmt::format("{} could not be measured: {}", time.key,
                                                         time.fit.rejection)});
      continue;
    }
    add_overrides(time, overrides);
    findings.push_back({Finding::kFine, fmt::format("{} are {:.1f} ± {:.1f} ms late",
                                                    time.key.starts_with("drive.")
                                                        ? "the joints"
                                                        : fmt::format("the pictures of camera {}",
                                                                      split(time.key, '.')[1]),
                                                    time.fit.seconds / kMs, time.fit.sigma / kMs)});
  }
  if (cell.rig && cell.rig->measure_latency && problems_in(findings).empty())
    overrides.emplace_back("sim.latency=false");
  desk.draft.replace(
      CellEditor(desk.draft.settings(), overrides, desk.draft.file().parent_path()).text());
  return findings;
}

SetupOrder calibration_job(const char* name, Findings (*calibrate)(SetupDesk&, const Cell&)) {
  return [=](SetupDesk& desk, const json& /*details*/) {
    const Cell cell = desk.draft.read();
    desk.require_may_move(cell);
    for (int i = 0; i < std::ssize(cell.cameras); ++i) {
      const std::string problems = problems_in(desk.cameras.findings(i));
      if (!problems.empty())
        throw InputError(fmt::format("camera {}: {}", cell.cameras[i].name, problems));
    }
    desk.start_with_cameras(name, [&desk, cell, calibrate] { return calibrate(desk, cell); });
    return std::string();
  };
}

}  // namespace

CameraWatch::Finder preview_finder(const Cell& cell, int camera) {
  try {
    if (cell.target.objects) {
      return [finder = std::shared_ptr(cell.target.type->make_finder(cell.target, {}))](
                 const Frame& frame) {
        const std::vector<DetectedObject> objects = finder->find(frame);
        return objects_json(objects, finder->class_names());
      };
    }
    JobMonitor silent;
    DetectorSelection selection;
    cell.task->adjust(cell, selection);
    return [pipeline = std::make_shared<CameraPipeline>(cell, camera, selection, silent)](
               const Frame& frame) {
      pipeline->process(frame);
      return sightings_json(pipeline->annotated().found);
    };
  } catch (const Error& error) {
    return [why = std::string(error.what())](const Frame&) -> json { throw InputError(why); };
  }
}

SetupOrders sight_orders() {
  return {{"cameras", accept_cameras},
          {"color", learn_color},
          {"teach", teach_part},
          {"unteach", forget_class},
          {"model", choose_model},
          {"views", calibration_job("calibration", calibrate_views)},
          {"delay", calibration_job("delay", calibrate_delays)}};
}

}  // namespace parvis
