#include "jobs/camera_check.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cell/config/views_file.hpp"
#include "cell/model/task_setup.hpp"
#include "control/follow/frame_observation.hpp"
#include "tasks/pick/pick_options.hpp"

namespace parvis {
namespace {

std::string places_of(const AnnotatedFrame& sight, Role role, std::optional<int> id = {}) {
  std::vector<std::string> places;
  for (const Sighting& seen : sight.found) {
    if (seen.role != role || id.value_or(seen.id) != seen.id) continue;
    places.push_back(fmt::format("({:.0f}, {:.0f})", seen.points[0].u, seen.points[0].v));
  }
  return fmt::format("{}", fmt::join(places, ", "));
}

Finding describe_likes(const std::string& places, const std::string& what) {
  if (places.empty()) return {Finding::kWarning, "it sees nothing like " + what};
  return {Finding::kFine, fmt::format("it sees something like {} at {}", what, places)};
}

}  // namespace

std::optional<Finding> judge_picture(const Frame& frame) {
  // Means over tiles, in which the noise of a dark sensor is gone.
  constexpr std::size_t kTiles = 16;
  std::array<double, kTiles * kTiles> sums{};
  std::array<double, kTiles * kTiles> counts{};
  const std::size_t width = frame.width;
  const std::size_t height = frame.height;
  for (std::size_t v = 0; v < height; v += 1 + height / 128) {
    for (std::size_t u = 0; u < width; u += 1 + width / 128) {
      const std::uint8_t* pixel = frame.pixels.get() + v * frame.stride + 3 * u;
      const std::size_t tile = v * kTiles / height * kTiles + u * kTiles / width;
      sums[tile] += std::max({pixel[0], pixel[1], pixel[2]});
      ++counts[tile];
    }
  }
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] /= std::max(counts[i], 1.0);
  std::ranges::sort(sums);
  const double median = sums[sums.size() / 2];
  if (sums.back() < 25 || sums.back() - sums.front() < 3) {
    return Finding{
        Finding::kProblem,
        fmt::format(
            "the picture is {}: the lens is covered, or the light or the exposure is far off",
            median < 25 ? "black" : "blank")};
  }
  if (median < 25)
    return Finding{Finding::kWarning, "the picture is dark; add light, or lengthen the exposure"};
  if (median > 250)
    return Finding{Finding::kWarning, "most of the picture is white; shorten the exposure"};
  return std::nullopt;
}

Findings describe_sight(const Cell& cell, const AnnotatedFrame& sight) {
  Findings findings;
  const Section task = cell.settings.root().section("task");
  // A part's sighting has its bin's index for an id.
  for (int id = 0; const std::string& bin : task.section("bins").section_names()) {
    const std::string places = places_of(sight, Role::kTarget, id++);
    findings.push_back(
        {Finding::kFine, fmt::format("parts for the bin {}: {}", bin,
                                     places.empty() ? "none in view" : "at " + places)});
  }
  if (const std::string others = places_of(sight, Role::kTarget, kNoBin); !others.empty()) {
    findings.push_back({Finding::kFine, "parts of no bin's class: at " + others});
  }
  if (findings.empty()) {
    findings.push_back(describe_likes(places_of(sight, Role::kTarget),
                                      fmt::format("the target ({})", cell.target.describe())));
  }
  if (cell.drive() != nullptr && cell.robots.size() == 1 && cell.task->needs_views() &&
      !cell.cameras[sight.camera].plane_file) {
    findings.push_back(describe_likes(places_of(sight, Role::kTool),
                                      fmt::format("the tool's marker ({})", cell.tool.describe())));
  }
  return findings;
}

Finding locate_target(const Cell& cell, const std::vector<View>& views,
                      const std::vector<AnnotatedFrame>& sights) {
  const auto is_raw = [](const CameraConfig& camera) { return pixel_space(camera) == "raw"; };
  if (std::min(views.size(), sights.size()) < 2 || sights[1].camera != 1 ||
      !std::ranges::all_of(cell.cameras, is_raw)) {
    return {Finding::kFine,
            "unverified: only two calibrated cameras can tell it from other things of its colour, "
            "so look at the pictures"};
  }
  const EstimatorOptions& target = cell.control.follow.estimator;
  const WorkBox space{target.guess, 2 * target.reach};
  for (const ImagePoint& a : find_candidates(sights[0].found, Role::kTarget)) {
    for (const ImagePoint& b : find_candidates(sights[1].found, Role::kTarget)) {
      const std::array rays{Ray<View>{views.data(), a.pixel}, Ray<View>{&views[1], b.pixel}};
      const auto point = triangulate(rays, target.guess);
      if (!point || space.outside(*point) > cell.control.guard.limits.overtravel) continue;
      const double miss = (views[0].project(*point) - a.pixel).norm();
      const double sizes =
          a.radius_px / views[0].scale(*point) * views[1].scale(*point) / b.radius_px;
      if (miss > 1 + 3 * views[0].error_px() || std::abs(std::log(sizes)) > 0.25) continue;
      const Eigen::Vector3d mm = *point / kMm;
      return {Finding::kFine,
              fmt::format(
                  "the cameras agree on something {:.0f} mm across at ({:.0f}, {:.0f}, {:.0f}) mm",
                  2 * a.radius_px / views[0].scale(*point) / kMm, mm.x(), mm.y(), mm.z())};
    }
  }
  return {Finding::kWarning,
          "it is not in view: the cameras agree on nothing like it in the work box. Hold it still "
          "there, and check again"};
}

}  // namespace parvis
