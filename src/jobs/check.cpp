#include "jobs/check.hpp"

#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/cameras/remote_cameras.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/io/real_robot.hpp"
#include "cell/model/task_setup.hpp"
#include "cell/setups/catch_setup.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "devices/io/real_time.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

void check_views(const Cell& cell, DetectorSelection& selection, Findings& findings) {
  if (!cell.views_file) {
    if (cell.simulated_drive() || cell.cameras.front().plane_file) return;
    findings.push_back({Finding::kWarning,
                        "there are no views yet; run 'parvis calibrate views CELL -o views.json' "
                        "and name the file in calibration.views"});
    return;
  }
  const std::string file = cell.views_file->string();
  const StoredViews views = select_views(cell, parse_views(read_views_text(file), file), file);
  if (cell.robots.size() > 1) {
    std::ignore = fit_hand_views(cell, views);
  } else {
    std::ignore = fit_views(cell, views);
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

void tell_what_is_seen(const Cell& cell, const DetectorSelection& selection, bool target, bool tool,
                       Findings& findings) {
  const auto tell = [&](bool seen, Finding::Level otherwise, std::string_view what,
                        const TargetSpec& spec) {
    findings.push_back(
        {seen ? Finding::kFine : otherwise,
         fmt::format("it {} {} ({})", seen ? "sees" : "does not now see", what, spec.describe())});
  };
  tell(target, Finding::kFine, "the target", cell.target);
  if (cell.drive() != nullptr && selection.tool)
    tell(tool, Finding::kWarning, "the tool's marker", cell.tool);
}

void check_node(const Cell& cell, int index, const DetectorSelection& selection,
                const RemoteCameras& remote, Findings& findings) {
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
  tell_what_is_seen(cell, selection, preview.target, preview.tool, findings);
}

void check_camera(const Cell& cell, int index, const DetectorSelection& selection,
                  JobMonitor& monitor, Findings& findings) {
  const CameraConfig& config = cell.cameras[index];
  CameraPipeline pipeline(cell, index, selection, monitor);
  if (config.simulated()) return findings.push_back({Finding::kFine, "simulated"});
  std::unique_ptr<Camera> camera;
  if (config.live) {
    auto live = open_live_camera(*config.live);
    findings = live->inspect();
    if (!problems_in(findings).empty()) return;
    camera = std::move(live);
  } else {
    camera = open_recording(config.source);
    findings.push_back(
        {cell.drive() != nullptr ? Finding::kWarning : Finding::kFine, "it is a recording"});
  }

  bool target = false;
  bool tool = false;
  for (int count = 0; count < 5; ++count) {
    const std::optional<Frame> frame = camera->next(Time::max());
    if (!frame) break;
    for (const Sighting& sighting : pipeline.process(*frame)) {
      target = target || sighting.role == Role::kTarget;
      tool = tool || sighting.role == Role::kTool;
    }
  }
  tell_what_is_seen(cell, selection, target, tool, findings);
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
  check("cell", [&](Findings& findings) {
    require_joint_limits(cell);
    findings.push_back({Finding::kFine, "every key is known and in range"});
  });
  DetectorSelection selection;
  cell.task->adjust(cell, selection);
  if (!cell.cameras.empty()) {
    check("calibration", [&](Findings& findings) { check_views(cell, selection, findings); });
  }
  for (const CellRobot& robot : cell.robots) {
    check(robot.named("drive"), [&](Findings& findings) { check_drive(cell, robot, findings); });
  }
  std::optional<RemoteCameras> remote;
  if (std::ranges::any_of(cell.cameras, &CameraConfig::remote)) {
    check("network", [&](Findings&) { remote.emplace(cell, selection, monitor).await(); });
  }
  for (int i = 0; i < std::ssize(cell.cameras); ++i) {
    check("camera " + cell.cameras[i].name, [&](Findings& findings) {
      if (!cell.cameras[i].remote) return check_camera(cell, i, selection, monitor, findings);
      if (remote) check_node(cell, i, selection, *remote, findings);
    });
  }
  return parts;
}

}  // namespace parvis
