#include "vision/color/circle_detector.hpp"

#include <numbers>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "vision/picture.hpp"

namespace parvis {
namespace {

constexpr double kMinStep = 14;    // levels, across an edge
constexpr double kNewArc = 0.55;   // of the rim, to believe in a circle
constexpr double kKnownArc = 0.3;  // of one whose place, size and colour are as expected

double norm(const Bgr& color) { return std::sqrt(dot(color, color)); }

// The same surface, in more or less light.
bool alike(const Bgr& a, const Bgr& b) {
  constexpr double kDark = 12;
  const double brightness = (norm(a) + kDark) / (norm(b) + kDark);
  const double along = dot(a, b) / std::max(norm(b), 1.0);
  return brightness > 0.4 && brightness < 2.5 &&
         dot(a, a) - along * along < std::pow(kDark + 0.2 * along, 2);
}

PixelRay ray_of(const Circle& circle, int index, int count) {
  const double angle = 2 * std::numbers::pi * (index + 0.5) / count;
  return {circle.centre, {std::cos(angle), std::sin(angle)}};
}

// Looks for edges along rays from a circle's centre.
struct RimSearch {
  const Frame& frame;
  std::optional<Bgr> inner_color;  // if given, edges with another colour inside are left out

  // The local maxima of the step in colour within `reach` of the rim, at most `max` on each ray.
  // `slant` is the tangent of the largest angle between the ray and an edge's normal.
  [[nodiscard]] std::vector<EdgePoint> edges(const Circle& circle, int rays, double reach,
                                             std::size_t max, double slant) const {
    const double pitch = std::max(1.0, circle.radius / 30);
    const double first = std::max(circle.radius - reach, 0.15 * circle.radius) - 2 * pitch;
    const int count = cvCeil((circle.radius + reach - first) / pitch) + 3;
    std::vector<EdgePoint> found;
    std::vector<Bgr> colors;
    std::vector<std::pair<double, double>> peaks;
    for (int i = 0; i < rays; ++i) {
      const PixelRay ray = ray_of(circle, i, rays);
      colors.clear();
      for (int k = 0; k < count && inside(frame, ray.at(first + k * pitch)); ++k) {
        colors.push_back(sample(frame, ray.at(first + k * pitch)));
      }
      find_peaks(colors, peaks);
      std::size_t taken = 0;
      for (const auto& [step, index] : peaks) {
        const EdgePoint edge{ray.at(first + index * pitch), ray.direction};
        if (step_along(edge, pitch) > slant * step) continue;
        found.push_back(edge);
        if (++taken == max) break;
      }
    }
    return found;
  }

  // The height and place of each, highest first.
  void find_peaks(const std::vector<Bgr>& colors,
                  std::vector<std::pair<double, double>>& peaks) const {
    peaks.clear();
    double before = 0;
    double here = 0;
    for (std::size_t k = 2; k < colors.size(); ++k) {
      const double after = norm(colors[k] - colors[k - 2]);
      if (k >= 4 && here > kMinStep && here >= before && here > after &&
          (!inner_color || alike(colors[k - 4], *inner_color))) {
        const double shift = 0.5 * (after - before) / (2 * here - before - after);
        peaks.emplace_back(here, static_cast<double>(k) - 2 + shift);
      }
      before = here;
      here = after;
    }
    std::ranges::sort(peaks, std::greater());
  }

  [[nodiscard]] double step_along(const EdgePoint& edge, double pitch) const {
    const PixelRay along{edge.at, {-edge.outward.v, edge.outward.u}};
    if (!inside(frame, along.at(pitch)) || !inside(frame, along.at(-pitch))) return 0;
    return norm(sample(frame, along.at(pitch)) - sample(frame, along.at(-pitch)));
  }

  // The outline whose rim lies within `reach` of that of `guess`.
  [[nodiscard]] std::optional<Outline> outline(const Circle& guess, double reach, RadiusRange radii,
                                               const OutlineMemory& memory) const {
    const auto rough = consensus_circle(edges(guess, 32, reach, 2, 1.5), 0, radii, guess);
    return rough ? refined(*rough, radii, memory) : std::nullopt;
  }

  [[nodiscard]] std::optional<Outline> refined(const Circle& rough, RadiusRange radii,
                                               const OutlineMemory& memory) const {
    // Texture has edges everywhere, but few that run the right way.
    const auto rim = edges(rough, sector_count(rough.radius), edge_tolerance(rough.radius), 1, 0.4);
    const auto fit = fit_outline(frame, rough, rim, memory);
    if (!fit || fit->roughness > 0.12 + 0.02 * fit->radius || !radii.holds(fit->radius)) return {};
    return fit;
  }
};

// The median colour just inside the rim.
Bgr rim_color(const Frame& frame, const Circle& circle) {
  constexpr int kRays = 24;
  std::array<std::vector<float>, 3> levels;
  for (int i = 0; i < kRays; ++i) {
    const Pixel at = ray_of(circle, i, kRays).at(0.93 * circle.radius - 1.5);
    if (!inside(frame, at)) continue;
    const Bgr color = sample(frame, at);
    for (int c = 0; c < 3; ++c) levels[c].push_back(color[c]);
  }
  Bgr median{};
  for (int c = 0; c < 3 && !levels[c].empty(); ++c) {
    std::ranges::sort(levels[c]);
    median[c] = levels[c][levels[c].size() / 2];
  }
  return median;
}

// Circles of 5 to 14 pixels. A ball may be as bright as what is behind it, so vividness is tried
// too.
std::vector<cv::Vec3f> hough_circles(const cv::Mat& picture) {
  constexpr std::size_t kMaxCount = 24;
  std::array<cv::Mat, 3> bgr;
  cv::split(picture, bgr.data());
  cv::Mat grey;
  cv::cvtColor(picture, grey, cv::COLOR_BGR2GRAY);
  cv::Mat chroma;
  cv::absdiff(bgr[2], bgr[1], bgr[2]);
  cv::absdiff(bgr[0], bgr[1], bgr[0]);
  cv::max(bgr[0], bgr[2], chroma);
  std::vector<cv::Vec3f> all;
  for (cv::Mat plane : {grey, chroma}) {
    cv::GaussianBlur(plane, plane, {3, 3}, 0);
    std::vector<cv::Vec3f> circles;
    cv::HoughCircles(plane, circles, cv::HOUGH_GRADIENT, 1, 5, 50, 10, 5, 14);
    circles.resize(std::min(circles.size(), kMaxCount));
    all.insert(all.end(), circles.begin(), circles.end());
  }
  return all;
}

// The circles within `radii` down to the level of the pyramid that holds the largest.
std::vector<Outline> find_circles(const Frame& frame, RadiusRange radii) {
  std::vector<cv::Mat> levels{as_mat(frame)};
  for (double scale = 2; 6 * scale < radii.max; scale *= 2) {
    const cv::Mat& last = levels.back();
    if (std::min(last.rows, last.cols) < 32) break;
    cv::Mat half;
    cv::resize(last(cv::Rect(0, 0, last.cols & ~1, last.rows & ~1)), half, {}, 0.5, 0.5,
               cv::INTER_AREA);
    levels.push_back(half);
  }
  std::vector<Outline> found;
  for (int level = static_cast<int>(levels.size()) - 1; level >= 0; --level) {
    const double scale = 1 << level;
    if (13 * scale < radii.min) break;
    for (const cv::Vec3f& circle : hough_circles(levels[level])) {
      const Circle guess{{circle[0] * scale - 0.5, circle[1] * scale - 0.5}, circle[2] * scale};
      const RadiusRange near{std::max(radii.min, 0.7 * guess.radius),
                             std::min(radii.max, 1.4 * guess.radius)};
      if (near.min > near.max) continue;
      // Most proposals are texture, which a few rays are enough to show.
      constexpr int kRays = 16;
      const RimSearch search{frame, {}};
      if (2 * search.edges(guess, kRays, 3 * scale, 1, 0.6).size() <= kRays) continue;
      const auto outline = search.outline(guess, 3 * scale, near, {});
      if (outline && outline->arc > kNewArc) found.push_back(*outline);
    }
    // The levels overlap, so the next may yet hold a larger circle than the smallest of this one.
    if (std::ranges::any_of(found, [&](const Outline& o) { return o.radius > 7 * scale; })) break;
  }
  return found;
}

std::optional<Outline> largest_circle(const Frame& frame, RadiusRange radii) {
  const std::vector<Outline> found = find_circles(frame, radii);
  if (found.empty()) return {};
  // Of two fits to one ball, the fuller wins.
  return std::ranges::max(found, {}, [](const Outline& o) { return o.radius * (1 + 0.2 * o.arc); });
}

RadiusRange radii_like(double radius) { return {0.85 * radius - 0.5, 1.18 * radius + 0.5}; }

}  // namespace

void CircleDetector::detect(const Frame& frame, Sightings& found) {
  constexpr double kSurveyPeriod = 1;
  const std::optional<ExpectedCircle> expected = tracker_.expect(frame.time);
  std::optional<Outline> circle;
  if (expected) circle = follow(frame, *expected);
  if (expected && !circle) circle = find_again(frame, *expected);
  if (!expected || std::abs(to_seconds(frame.time - last_full_search_)) >= kSurveyPeriod) {
    last_full_search_ = frame.time;
    const double min = expected ? radii_like(expected->radius).max : radii_.min;
    if (const auto larger = largest_circle(frame, {min, radii_.max})) {
      circle = larger;
      memory_ = {};
      tracker_.forget();
      color_ = rim_color(frame, *circle);
    }
  }
  if (!circle) return;
  if (circle->whole()) color_ = rim_color(frame, *circle);
  memory_.learn(*circle, frame.time);
  tracker_.see(frame.time, *circle, circle->sigma_px);
  found.push_back(sighting_of(*circle, circle->sigma_px));
}

std::optional<Outline> CircleDetector::follow(const Frame& frame,
                                              const ExpectedCircle& expected) const {
  const RadiusRange radii = radii_like(memory_.last() ? memory_.last()->radius : expected.radius);
  const double reach = std::min(expected.reach, 0.8 * expected.radius);
  const RimSearch search{frame, color_};
  // Mostly the prediction is good to a pixel.
  auto circle = search.refined(expected, radii, memory_);
  if (circle && circle->arc > 0.9) return circle;
  circle = search.outline(expected, reach, radii, memory_);
  if (circle && circle->whole()) return circle;
  // A ball of several colours, or in changing light.
  auto any = RimSearch{frame, {}}.outline(expected, reach, radii, memory_);
  if (any && any->arc > kNewArc && (!circle || any->arc > circle->arc + 0.15)) return any;
  return circle && circle->arc > kKnownArc ? circle : std::nullopt;
}

std::optional<Outline> CircleDetector::find_again(const Frame& frame,
                                                  const ExpectedCircle& expected) const {
  std::optional<Outline> nearest;
  for (const Outline& circle : find_circles(frame, radii_like(expected.radius))) {
    const double away = distance(circle.centre, expected.centre);
    if (away > expected.reach && !alike(rim_color(frame, circle), color_)) continue;
    if (!nearest || away < distance(nearest->centre, expected.centre)) nearest = circle;
  }
  return nearest;
}

}  // namespace parvis
