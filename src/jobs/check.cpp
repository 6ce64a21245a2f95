#include "jobs/check.hpp"

#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/cameras/remote_cameras.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/io/real_robot.hpp"
#include "cell/load/robot_sense.hpp"
#include "cell/model/task_setup.hpp"
#include "cell/setups/catch_setup.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "devices/io/real_time.hpp"
#include "jobs/camera_check.hpp"
#include "parvis/core/error.hpp"
#include "sim/simulator.hpp"
#include "vision/annotate.hpp"

namespace parvis {
namespace {

void check_keys(const Cell& cell, Findings& findings) {
  for (const CellRobot& robot : cell.robots) {
    check_work_box(table_of(cell.settings.root(), "robot", robot.name), robot.config);
  }
  findings.push_back(
      {Finding::kFine, "every key is known and in range, and the work box is within reach"});
  for (const std::string& doubt : suspected_radians(cell.settings.root())) {
    findings.push_back({Finding::kWarning, doubt});
  }
}

void check_views(const Cell& cell, DetectorSelection& selection, std::vector<View>& fitted,
                 Findings& findings) {
  if (cell.task->type.looks && !cell.task->needs_views()) {
    if (cell.settings.root().section("calibration").has("surface")) {
      findings.push_back({Finding::kFine, "it is calibrated by touching marks"});
    } else if (!cell.simulated_drive()) {
      findings.push_back(
          {Finding::kWarning,
           "it is not calibrated yet; see 'parvis setup' or 'parvis calibrate belt'"});
    }
    return;
  }
  if (!cell.views_file) {
    if (cell.simulated_drive() || cell.cameras.front().plane_file) return;
    findings.push_back(
        {Finding::kWarning,
         "there is no hand-eye calibration yet; run 'parvis calibrate views CELL -o views.json' "
         "and name the file in calibration.views"});
    return;
  }
  const std::string file = cell.views_file->string();
  const StoredViews views = select_views(cell, parse_views(read_views_text(file), file), file);
  if (cell.robots.size() > 1) {
    std::ignore = fit_hand_views(cell, views);
  } else {
    for (const ViewResult& result : fit_views(cell, views)) fitted.push_back(result.view);
  }
  for (const StoredView& view : views.cameras) selection.sizes.push_back(view.size);
  findings.push_back({Finding::kFine, fmt::format("{} has a view of each camera", file)});
}

void check_drive(const Cell& cell, const CellRobot& robot, Findings& findings) {
  if (robot.simulated()) return findings.push_back({Finding::kFine, "simulated"});
  if (robot.drive && !RealTimePriority().granted())
    findings.push_back({Finding::kWarning, RealTimePriority::kHint});
  RealRobot real(cell, robot);
  std::ranges::move(real.inspect(), std::back_inserter(findings));
  if (const auto part = real.sensors().part) {
    findings.push_back({Finding::kFine, *part ? "the gripper's sensor finds a part"
                                              : "the gripper's sensor finds no part"});
  }
}

void check_node(int index, const RemoteCameras& remote, Findings& findings) {
  constexpr double kLongRoundTrip = 10 * kMs;
  const NodeStatus node = remote.status(index);
  if (std::string why = why_silent(node); !why.empty()) {
    return findings.push_back({Finding::kProblem, std::move(why)});
  }
  const RemoteCameras::NodePreview preview = remote.preview(index);
  findings.push_back(
      {Finding::kFine, fmt::format("{} × {} at {:.1f} frames/s, from its node", preview.size.width,
                                   preview.size.height, preview.frames_per_s)});
  findings.push_back(
      {node.round_trip > kLongRoundTrip ? Finding::kWarning : Finding::kFine,
       fmt::format("its clock is {:.3f} s {}, known to within {:.2f} ms", std::abs(node.offset),
                   node.offset < 0 ? "behind" : "ahead", node.round_trip / 2 / kMs)});
  if (const auto dropped = node.counts.invalid + node.counts.future + node.counts.stale;
      dropped > 0) {
    findings.push_back(
        {Finding::kWarning,
         fmt::format("{} sightings were dropped as not finite, too early or too late", dropped)});
  }
  for (const auto& [seen, what] :
       {std::pair(preview.target, "the target"), std::pair(preview.tool, "the tool's marker")}) {
    findings.push_back({seen ? Finding::kFine : Finding::kWarning,
                        fmt::format("it sees {} like {}", seen ? "something" : "nothing", what)});
  }
}

// A detector of parts needs some frames to be sure.
constexpr int kFramesToCheck = 10;

// After some seconds, by which a belt has brought its first parts into view.
std::vector<AnnotatedFrame> simulated_sights(const Cell& cell, const DetectorSelection& selection,
                                             JobMonitor& monitor) {
  std::vector<AnnotatedFrame> sights(cell.cameras.size());
  const auto io = open_simulated_io(cell, {.selection = selection}, monitor);
  const double wait = cell.task->type.uses_tool ? 3 : 0;
  if (wait > 0) io->simulator()->start_motion({});
  io->set_frame_sink([&](const AnnotatedFrame& sight) { sights[sight.camera] = sight; });
  const double end = wait + 0.2 + kFramesToCheck * cell.rig->cameras.front().period;
  for (Inputs inputs; to_seconds(inputs.time) < end; io->sense(inputs)) {
    io->set_looking(to_seconds(inputs.time) >= wait);
  }
  return sights;
}

AnnotatedFrame check_camera(const Cell& cell, int index, const DetectorSelection& selection,
                            JobMonitor& monitor, Findings& findings) {
  const CameraConfig& config = cell.cameras[index];
  CameraPipeline pipeline(cell, index, selection, monitor);
  std::unique_ptr<Camera> camera;
  if (config.simulated()) {
    findings.push_back({Finding::kFine, "simulated"});
  } else if (config.live) {
    auto live = open_live_camera(*config.live);
    findings = live->inspect();
    if (problems_in(findings).empty()) camera = std::move(live);
  } else {
    camera = open_recording(config.source);
    findings.push_back(
        {cell.drive() != nullptr ? Finding::kWarning : Finding::kFine, "it is a recording"});
  }
  for (int count = 0; camera && count < kFramesToCheck; ++count) {
    const std::optional<Frame> frame = camera->next(Time::max());
    if (!frame) break;
    pipeline.process(*frame);
  }
  return pipeline.annotated();
}

void report_sight(const Cell& cell, const AnnotatedFrame& sight, PartCheck& part) {
  if (const auto finding = judge_picture(sight.frame)) part.findings.push_back(*finding);
  if (cell.task->type.looks) {
    std::ranges::move(describe_sight(cell, sight), std::back_inserter(part.findings));
  }
  part.picture = annotate(sight.frame, {.sightings = sight.found, .caption = part.part});
}

}  // namespace

std::vector<PartCheck> check_cell(const Cell& cell, JobMonitor& monitor) {
  std::vector<PartCheck> parts;
  const auto check = [&](std::string part, const std::function<void(Findings&)>& test) {
    Findings findings;
    try {
      test(findings);
    } catch (const Error& error) {
      // A bad file is the user's input, as a bad key is, and no fault of a device.
      if (part == "calibration" && dynamic_cast<const InputError*>(&error) != nullptr) throw;
      findings.push_back({Finding::kProblem, error.what()});
    }
    if (!findings.empty()) parts.push_back({std::move(part), std::move(findings)});
  };
  Findings of_keys;
  check_keys(cell, of_keys);
  check("cell", [&](Findings& findings) {
    require_joint_limits(cell);
    findings = of_keys;
  });
  std::vector<View> views;
  DetectorSelection selection;
  cell.task->adjust(cell, selection);
  if (!cell.cameras.empty()) {
    check("calibration",
          [&](Findings& findings) { check_views(cell, selection, views, findings); });
  }
  for (const CellRobot& robot : cell.robots) {
    check(robot.named("drive"), [&](Findings& findings) { check_drive(cell, robot, findings); });
  }
  std::optional<RemoteCameras> remote;
  if (std::ranges::any_of(cell.cameras, &CameraConfig::remote)) {
    check("network", [&](Findings&) { remote.emplace(cell, selection, monitor).await(); });
  }
  std::vector<AnnotatedFrame> sights(cell.cameras.size());
  if (!sights.empty() && std::ranges::all_of(cell.cameras, &CameraConfig::simulated)) {
    check("simulator", [&](Findings&) { sights = simulated_sights(cell, selection, monitor); });
  }
  for (int i = 0; i < std::ssize(cell.cameras); ++i) {
    check("camera " + cell.cameras[i].name, [&](Findings& findings) {
      if (!cell.cameras[i].remote) {
        AnnotatedFrame sight = check_camera(cell, i, selection, monitor, findings);
        if (sight.frame.pixels) sights[i] = std::move(sight);
      } else if (remote) {
        check_node(i, *remote, findings);
      }
    });
    if (sights[i].frame.pixels) report_sight(cell, sights[i], parts.back());
  }
  std::erase_if(sights, [](const AnnotatedFrame& sight) { return !sight.frame.pixels; });
  if (cell.task->type.follows && !sights.empty()) {
    parts.push_back({"target", {locate_target(cell, views, sights)}});
  }
  return parts;
}

}  // namespace parvis
