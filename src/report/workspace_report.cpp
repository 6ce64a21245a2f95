#include "report/workspace_report.hpp"

#include <fmt/core.h>

#include <cmath>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr int kMapColumns = 160;
constexpr double kNearSingularity = 0.1;

// A plane through the workspace, with x across the page and the axis `up` along it.
struct Slice {
  std::string name;
  int up;
  Vector3d through;

  [[nodiscard]] Page::Point shown(const Vector3d& p) const { return {p.x() / kMm, p[up] / kMm}; }
};

Page::HeatMap heat_map(const Workspace& space, const WorkBox& extent, const Slice& slice,
                       double SingularityDistance::* kind) {
  const double cell = std::max(extent.size.x(), extent.size[slice.up]) / kMapColumns;
  const int columns = static_cast<int>(extent.size.x() / cell) + 1;
  const int rows = static_cast<int>(extent.size[slice.up] / cell) + 1;
  const auto corner = [&](double column, double row) {
    Vector3d p_BT = slice.through;
    p_BT.x() = extent.centre.x() + (column - columns / 2.0) * cell;
    p_BT[slice.up] = extent.centre[slice.up] + (row - rows / 2.0) * cell;
    return p_BT;
  };
  Page::HeatMap map{.label = "distance",
                    .from = slice.shown(corner(0, 0)),
                    .to = slice.shown(corner(columns, rows)),
                    .columns = columns,
                    .max = 1};
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      const auto distance = space.at(corner(column + 0.5, row + 0.5));
      map.values.push_back(distance ? *distance.*kind : NAN);
    }
  }
  return map;
}

Page::Series outline(const WorkBox& box, const Slice& slice) {
  Page::Series series{.name = "work box", .points = {}, .color = 1};
  for (const auto& [across, up] : {std::pair(-1, -1), {1, -1}, {1, 1}, {-1, 1}, {-1, -1}}) {
    series.points.push_back(slice.shown(box.at(Vector3d(across, up, up))));
  }
  return series;
}

// The links, with the platform in the middle of the work box.
Page::Series sketch(const RobotConfig& robot, const Slice& slice, double phi) {
  Page::Series series{.name = "links", .points = {}, .color = Page::kGrey};
  const Pose pose =
      turned_to(*robot.mechanism, robot.mechanism->pose_at(robot.work_box.centre), phi);
  const auto q = robot.mechanism->inverse(pose);
  if (!q) return series;
  const auto legs = leg_points(robot.geometry, *q, pose);
  for (std::size_t i = 0; i < legs.size(); ++i) {
    const Vector3d& next_wrist = legs[(i + 1) % legs.size()].wrist;
    for (const Vector3d& point : {legs[i].motor, legs[i].elbow, legs[i].wrist, next_wrist}) {
      series.points.push_back(slice.shown(point));
    }
    series.points.push_back({NAN, NAN});
  }
  return series;
}

std::pair<Page::Tone, std::string> judge(const WorkBox& box, const Workspace::BoxSurvey& survey) {
  if (box.size.isZero(0)) {
    return {Page::Tone::kWarning,
            "No work box keeps well away from the limits and singularities. Choose one with "
            "robot.work_center_mm and robot.work_size_mm."};
  }
  if (survey.within_reach < 1) {
    return {Page::Tone::kBad, fmt::format("About {:.0f}% of the work box is out of reach.",
                                          std::ceil(100 * (1 - survey.within_reach)))};
  }
  if (std::min(survey.min.serial, survey.min.parallel) < kNearSingularity) {
    return {Page::Tone::kWarning, "The work box is within reach, but comes near a singularity."};
  }
  return {Page::Tone::kGood, "The work box is within reach, and clear of singularities."};
}

std::string dimensions(const Vector3d& size, bool planar) {
  const Vector3d mm = size / kMm;
  return fmt::format("{:.4g}×{:.4g}", mm.x(), mm.y()) +
         (planar ? "" : fmt::format("×{:.4g}", mm.z()));
}

void add_numbers(WorkspaceReport& report, const WorkBox& box, bool planar) {
  const double size = report.reach.size;
  report.page.figures(
      {planar ? Page::Figure{"Area within reach", rounded(size * 1e4), "cm²"}
              : Page::Figure{"Volume within reach", rounded(size * 1e3), "litres"},
       {"Work box", dimensions(box.size, planar), "mm"},
       {"Serial distance", rounded(report.box.min.serial), "", "the least in the work box"},
       {"Parallel distance", rounded(report.box.min.parallel), "", "the least in the work box"}});
  std::vector<std::vector<std::string>> rows;
  for (int axis = 0; axis < (planar ? 2 : 3); ++axis) {
    std::vector<std::string>& row = rows.emplace_back(1, std::string(1, "xyz"[axis]));
    for (const WorkBox& whole : {report.reach.extent, box}) {
      for (const double end : {-1, 1}) {
        row.push_back(rounded(whole.at(Vector3d::Constant(end))[axis] / kMm));
      }
    }
  }
  report.page.table({"mm", "Reach from", "to", "Work box from", "to"}, rows);
}

}  // namespace

WorkspaceReport report_workspace(const RobotConfig& robot, const std::string& name,
                                 std::optional<double> slice) {
  const bool planar = is_planar(robot.geometry);
  const double phi = planar ? slice.value_or(0) : 0;
  const WorkBox& box = robot.work_box;
  const Workspace space(robot.geometry, robot.joint_limits, phi);
  WorkspaceReport report{space.reach(), space.survey(box), "", Page("Workspace", name)};
  if (report.reach.size == 0) {
    throw JobError(fmt::format("{}: no position is within reach{}{}", name,
                               robot.joint_limits ? " and within robot.joint_limits_deg" : "",
                               planar ? fmt::format(" at φ = {:g}°", phi / kDeg) : ""));
  }
  const auto [tone, verdict] = judge(box, report.box);
  report.verdict = verdict;
  report.page.verdict(tone, verdict);
  add_numbers(report, box, planar);

  std::vector<Slice> slices;
  if (planar) {
    slices.push_back({fmt::format("With the platform at φ = {:g}°", phi / kDeg), 1, box.centre});
  } else {
    const double z = slice.value_or(box.centre.z());
    slices.push_back({fmt::format("From above, at z = {:g} mm", z / kMm), 1, {0, 0, z}});
    slices.push_back(
        {fmt::format("From the side, at y = {:g} mm", box.centre.y() / kMm), 2, box.centre});
  }
  for (const Slice& plane : slices) {
    const auto add_map = [&](const char* title, double SingularityDistance::* kind,
                             const char* note) {
      report.page.plot({.title = title,
                        .y_label = plane.up == 1 ? "y (mm)" : "z (mm)",
                        .series = {sketch(robot, plane, phi), outline(box, plane)},
                        .heat = heat_map(space, report.reach.extent, plane, kind),
                        .note = note});
    };
    report.page.heading(plane.name);
    add_map("Distance from a serial singularity", &SingularityDistance::serial,
            "At 0 a leg is stretched or folded, and the platform loses a direction.");
    add_map("Distance from a parallel singularity", &SingularityDistance::parallel,
            "At 0 the platform can move although the motors are locked.");
  }
  report.page.text(
      "Coloured places are within reach and the joint limits, on the robot's own side of the "
      "parallel singularities. Collisions, and the travel of the passive joints, are not checked.");
  return report;
}

}  // namespace parvis
