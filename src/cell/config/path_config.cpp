#include "cell/config/path_config.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/text.hpp"
#include "parvis/core/units.hpp"
#include "robot/axes.hpp"

namespace parvis {
namespace {

constexpr Range kPlace{-1e4, 1e4};

Eigen::Vector3d point_from(const std::vector<double>& mm) {
  return Eigen::Vector3d(mm[0], mm[1], mm.size() > 2 ? mm[2] : 0) * kMm;
}

}  // namespace

Path read_path(const Section& task, const Mechanism& mechanism, const Eigen::Vector3d& centre) {
  task.allow(
      {"points_mm", "center_mm", "radius_mm", "turns", "pitch_mm", "speed_mm_s", "smoothing_ms"});
  const std::size_t width = has_axis(mechanism, Axis::kZ) ? 3 : 2;
  const Eigen::Vector3d center_mm = centre / kMm;
  const Eigen::Vector3d middle = point_from(
      task.numbers("center_mm", width, kPlace, {center_mm.data(), center_mm.data() + width}));
  PathOptions options;
  options.z = middle.z();
  options.acceleration =
      task.number("acceleration_mm_s2", {1, 1e6}, options.acceleration / kMm) * kMm;
  if (has_axis(mechanism, Axis::kPhi)) options.phi = task.number("phi_deg", {-180, 180}, 0) * kDeg;

  const std::vector<std::string> shapes{"line", "circle", "helix"};
  const std::string shape = lower_case(task.text("path", "circle"));
  if (std::ranges::count(shapes, shape) == 0) {
    if (shape.find_first_of("./") == std::string::npos &&
        !std::filesystem::exists(task.path("path"))) {
      task.fail("path", fmt::format("\"{}\" is neither a shape nor a file; {}", shape,
                                    suggest(shape, shapes)));
    }
    options.smoothing = task.number("smoothing_ms", {0, 1000}, options.smoothing / kMs) * kMs;
    return Path::track(read_track(task.kept_file("path")), mechanism, options);
  }

  options.speed = task.number("speed_mm_s", {0.1, 2e4}, options.speed / kMm) * kMm;
  if (shape == "line") {
    const Eigen::Vector3d half(50 * kMm, 0, 0);
    if (!task.has("points_mm"))
      return Path::lines({middle - half, middle + half}, mechanism, options);
    std::vector<Eigen::Vector3d> points;
    for (const auto& row : task.rows("points_mm", width, kPlace)) points.push_back(point_from(row));
    if (std::ranges::adjacent_find(points, std::not_equal_to()) == points.end()) {
      task.fail("points_mm", "needs at least two different points");
    }
    return Path::lines(points, mechanism, options);
  }
  const bool rises = shape == "helix";
  if (rises && width == 2) task.fail("path", "a planar robot cannot follow a helix; use circle");
  return Path::helix({.centre = middle,
                      .radius = task.number("radius_mm", {0.1, 1e4}, 50) * kMm,
                      .turns = task.number("turns", {0.01, 1000}, rises ? 3 : 2),
                      .pitch = rises ? task.number("pitch_mm", kPlace, 20) * kMm : 0},
                     mechanism, options);
}

}  // namespace parvis
