#include "cell/config/control_config.hpp"

#include <fmt/core.h>

#include "cell/config/filter_config.hpp"
#include "cell/config/plane_file.hpp"
#include "control/follow/laws.hpp"
#include "core/text.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr Range kPlaceMm{-1e4, 1e4};

void read_law(const Section& control, ControlConfig& config) {
  std::vector<std::string> names;
  names.reserve(kLaws.size());
  for (const NamedLaw& law : kLaws) names.emplace_back(law.name);
  config.law = control.choice("law", names, names.front());
  config.follow.make_law = std::ranges::find(kLaws, config.law, &NamedLaw::name)->make;

  LawOptions& law = config.follow.law;
  law.gain = control.number("gain", {0.01, 1000}, law.gain);
  law.feedforward = control.flag("feedforward", law.feedforward);
  law.pixel_drift = control.number("pixel_drift_px_s", {0.01, 1e5}, law.pixel_drift);
  law.servo_gain = control.number("servo_gain", {1, 1000}, law.servo_gain);
  law.move_time = control.number("move_time_ms", {10, 1e4}, law.move_time / kMs) * kMs;
  config.follow.estimator.filter = read_filter_options(control);
}

void read_guard(const Section& guard, bool simulated_drive, ControlConfig& config) {
  GuardOptions& g = config.guard;
  g.limits.overtravel = guard.number("overtravel_mm", {1, 1000}, g.limits.overtravel / kMm) * kMm;
  g.limits.min_singularity =
      guard.number("singularity_distance", {0.01, 0.9}, g.limits.min_singularity);
  g.following_error =
      guard.number("following_error_deg", {0.1, 90}, g.following_error / kDeg) * kDeg;
  g.drive_timeout = guard.number("drive_timeout_s", {0.001, 10}, g.drive_timeout);
  g.camera_timeout = guard.number("camera_timeout_s", {0.01, 3600}, g.camera_timeout);
  g.resume_time = guard.number("resume_s", {0, 60}, simulated_drive ? g.resume_time : 3);
  g.clearance = guard.number("clearance_mm", {0, 1000}, g.clearance / kMm) * kMm;
  config.slow_speed = guard.number("slow_speed_deg_s", {1, 720}, 60) * kDeg;
  g.slow_speed = std::min(g.slow_speed, config.slow_speed);

  EstimatorOptions& e = config.follow.estimator;
  e.timeout = guard.number("target_timeout_s", {0.01, 60}, e.timeout);
  e.max_sigma = guard.number("target_sigma_mm", {0.1, 1e4}, e.max_sigma / kMm) * kMm;
  double& mismatch = config.follow.tool.max_mismatch;
  mismatch = guard.number("tool_mismatch_mm", {1, 1e4}, mismatch / kMm) * kMm;
  // The goal stops short of the Guard's wall, so that the two do not fight.
  config.follow.overtravel = 0.8 * g.limits.overtravel;
}

void read_size_rule(const Section& target, const std::optional<PlaneCalibration>& plane,
                    DepthRule& rule) {
  if (plane && plane->depth) {
    rule = {DepthRule::Kind::kMap, plane->depth->offset, rule.radius, plane->depth->scale};
    return;
  }
  if (plane) target.fail("depth", "needs a plane calibration made with radius_px and z_mm columns");
  if (rule.radius == 0) target.fail("diameter_mm", "is needed to tell depth from size");
  rule.kind = DepthRule::Kind::kSize;
}

// Where one camera alone is to take the target's height from.
DepthRule read_depth(const Section& target, const std::vector<CameraConfig>& cameras,
                     double default_z) {
  DepthRule rule;
  if (target.has("diameter_mm")) rule.radius = target.number("diameter_mm", {1, 2000}) * kMm / 2;
  std::optional<PlaneCalibration> plane;
  if (!cameras.empty() && cameras.front().plane_file)
    plane = load_plane(*cameras.front().plane_file);

  std::string usual = cameras.size() > 1 && !plane ? "stereo" : "height";
  if (plane && plane->depth) usual = "size";
  if (const auto key = target.either("z_mm", "table_z_mm"))
    usual = *key == "z_mm" ? "height" : "table";
  const std::string kind = target.choice("depth", {"stereo", "height", "table", "size"}, usual);
  if (kind == "stereo") {
    if (cameras.size() < 2) target.fail("depth", "stereo needs two cameras or more");
  } else if (kind == "height") {
    rule.kind = DepthRule::Kind::kHeight;
    rule.assumed = !target.has("z_mm") && !plane;
    rule.z =
        target.number("z_mm", kPlaceMm, (plane && plane->z ? *plane->z : default_z) / kMm) * kMm;
  } else if (kind == "table") {
    rule.kind = DepthRule::Kind::kTable;
    rule.z = target.number("table_z_mm", kPlaceMm) * kMm;
  } else {
    read_size_rule(target, plane, rule);
  }
  return rule;
}

}  // namespace

Vector3d read_vector_mm(const Section& section, std::string_view key, const Vector3d& fallback) {
  const Vector3d mm = (fallback / kMm * 1e6).array().round() / 1e6;
  const std::vector<double> v = section.numbers(key, 0, kPlaceMm, {mm.x(), mm.y(), mm.z()});
  if (v.size() != 2 && v.size() != 3) {
    section.fail(key, fmt::format("needs [x, y, z] or [x, y], found {} numbers", v.size()));
  }
  return Vector3d(v[0], v[1], v.size() == 3 ? v[2] : 0) * kMm;
}

ControlConfig read_control_config(const Section& root, const RobotModel& robot,
                                  const std::vector<CameraConfig>& cameras, bool simulated_drive) {
  ControlConfig config;
  const Section task = root.section("task");
  if (task.has("duration_s")) config.duration = task.number("duration_s", {0.01, 1e6});
  // A goal that a camera moves does so in steps, which must not set a position servo ringing.
  if (robot.mode == DriveMode::kPosition &&
      (!task.has("type") || lower_case(task.text("type")) == "follow")) {
    config.follow.law.servo_gain = 35;
  }
  read_law(root.section("control"), config);
  read_guard(root.section("guard"), simulated_drive, config);

  FollowOptions& follow = config.follow;
  follow.step_aside_speed = task.flag("step_aside", true) ? config.slow_speed : 0;
  const bool planar = is_planar(*robot.mechanism);
  const Vector3d hover(0, 0, planar ? 0 : 0.04);
  follow.marker = read_vector_mm(root.section("tool"), "offset_mm", Vector3d::Zero() - hover);
  follow.estimator.offset = read_vector_mm(task, "offset_mm", hover);
  follow.estimator.guess = robot.work_box.centre + follow.marker - follow.estimator.offset;
  follow.estimator.reach = robot.work_box.size / 2;
  follow.estimator.depth = read_depth(root.section("target"), cameras, follow.estimator.guess.z());
  return config;
}

}  // namespace parvis
