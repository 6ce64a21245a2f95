#include "vision/color/blob_measure.hpp"

#include <numbers>
#include <opencv2/imgproc.hpp>

#include "vision/edges.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

constexpr double kPi = std::numbers::pi;

// When a fitted circle is believed. "Spill" is the share of the blob that lies outside it, and
// roughness is the scatter of the rim about it, as a share of the radius.
struct RimLimits {
  double min_arc;  // the share of the rim in view
  double max_spill;
  double max_roughness;
};

struct RimOptions {
  double pixel_noise = 0.1;  // the roughness, in pixels, of a perfect rim
  double whole_max_spill = 0.2;
  double whole_max_roughness = 0.04;
  // A partly hidden ball needs less evidence if a ball of that size is expected.
  RimLimits expected{.min_arc = 0.22, .max_spill = 0.05, .max_roughness = 0.025};
  RimLimits unexpected{.min_arc = 0.4, .max_spill = 0.02, .max_roughness = 0.015};
  double min_inlier_share = 0.25;  // of the edges within the circle; it is small for foliage
  // A rim this smooth vouches for the blob, however ragged that is.
  double clean_roughness_px = 0.2;
  double clean_roughness = 0.005;

  // As shares of the radius known before.
  double same_size = 0.15;
  double max_size_change = 0.3;
  double max_blob_size = 1.2;  // a larger blob is not of the known ball
  // The radii that RANSAC tries.
  double min_radius_of_blob = 0.7;
  double max_radius_of_known = 1.3;
  // How far apart the pieces of one ball may lie: in known radii, or else in the blob's extents.
  double span_in_radii = 2.4;
  double span_in_extents = 1.6;
};

struct CentroidOptions {
  double min_roundness_untrimmed = 0.93;
  double max_core_share = 0.95;  // a larger core counts as the whole blob
  double neck_share = 0.4;       // the opening's radius over the largest inscribed circle's
  double min_neck_px = 1.5;
  double min_covered_share = 0.5;  // with less, the edge weights are not trusted
  // The sigma is a floor, plus shares of the shifts that weighting and trimming made, plus the
  // radius times how ragged, long and cut the blob is.
  double min_sigma_px = 0.05;
  double weighting_share = 0.5;
  double trimming_share = 0.25;
  double full_solidity = 0.95;
  double elongation_share = 0.2;
  double cut_share = 0.5;
};

constexpr RimOptions kRim;
constexpr CentroidOptions kCentroid;

// A blob as a small picture of its own, with an empty margin.
struct Patch {
  static constexpr int kMargin = 4;

  Patch(const Blob& of, const std::vector<Run>& runs)
      : blob(of),
        corner(of.box.left - kMargin, of.box.top - kMargin),
        mask(of.box.height() + 2 * kMargin, of.box.width() + 2 * kMargin, std::uint8_t{0}) {
    for (const Run& run : runs) {
      std::fill_n(&mask(run.v - corner.y, run.begin - corner.x), run.end - run.begin, 1);
    }
  }

  Blob blob;
  cv::Point corner;
  cv::Mat1b mask;
};

// Adds the sides that the patch's pixels share with pixels of another colour.
void add_edges(const Patch& patch, const Frame& frame, std::vector<EdgePoint>& edges) {
  for (int y = Patch::kMargin; y <= patch.mask.rows - Patch::kMargin; ++y) {
    const std::uint8_t* row = patch.mask[y];
    const std::uint8_t* above = patch.mask[y - 1];
    const double v = patch.corner.y + y;
    for (int x = Patch::kMargin; x <= patch.mask.cols - Patch::kMargin; ++x) {
      const double u = patch.corner.x + x;
      if (row[x] != row[x - 1] && u > 0 && u < frame.width) {
        edges.push_back({{u - 0.5, v}, {row[x] != 0 ? -1.0 : 1.0, 0}});
      }
      if (row[x] != above[x] && v > 0 && v < frame.height) {
        edges.push_back({{u, v - 0.5}, {0, row[x] != 0 ? -1.0 : 1.0}});
      }
    }
  }
}

int area_within(const Patch& patch, const Circle& circle) {
  int area = 0;
  for (int y = 0; y < patch.mask.rows; ++y) {
    const double half =
        std::pow(circle.radius, 2) - std::pow(patch.corner.y + y - circle.centre.v, 2);
    if (half <= 0) continue;
    const double middle = circle.centre.u - patch.corner.x;
    const int begin = std::max(cvCeil(middle - std::sqrt(half)), 0);
    const int end = std::min(cvCeil(middle + std::sqrt(half)), patch.mask.cols);
    for (int x = begin; x < end; ++x) area += patch.mask(y, x);
  }
  return area;
}

// The largest blobs near enough to `seed` to be pieces of the same object.
std::vector<Patch> neighbours_of(const Blob& seed, const BlobFinder& finder, double diameter) {
  constexpr std::size_t kMaxCount = 6;
  std::vector<Blob> near;
  for (const Blob& blob : finder.blobs()) {
    const Window both = seed.box.joined(blob.box);
    if (blob.first_run != seed.first_run && 25 * blob.area > seed.area &&
        std::max(both.width(), both.height()) < diameter) {
      near.push_back(blob);
    }
  }
  std::ranges::sort(near, std::greater(), &Blob::area);
  near.resize(std::min(near.size(), kMaxCount));
  std::vector<Patch> patches;
  patches.reserve(near.size());
  for (const Blob& blob : near) patches.emplace_back(blob, finder.runs_of(blob));
  return patches;
}

// Whether a rim that is not whole is that of a partly hidden ball, and no chance arc.
bool is_partly_hidden(const Outline& outline, double spill, double inlier_share, Shape shape,
                      double known_radius) {
  const double roughness = (outline.roughness - kRim.pixel_noise) / outline.radius;
  const double change = known_radius > 0 ? std::abs(outline.radius / known_radius - 1) : 0;
  if (inlier_share < kRim.min_inlier_share || change > kRim.max_size_change) return false;
  const bool expected = known_radius > 0 ? change < kRim.same_size : shape == Shape::kRound;
  const RimLimits& limits = expected ? kRim.expected : kRim.unexpected;
  return outline.arc > limits.min_arc && spill < limits.max_spill &&
         roughness < limits.max_roughness;
}

std::optional<BlobMeasurement> measure_rim(const Frame& frame, const BlobFinder& finder,
                                           const Patch& seed, const BlobPrior& known) {
  const Blob& blob = seed.blob;
  const double extent = std::max(blob.box.width(), blob.box.height());
  const double radius = blob.radius() < kRim.max_blob_size * known.radius ? known.radius : 0;
  const std::vector<Patch> neighbours = neighbours_of(
      blob, finder, radius > 0 ? kRim.span_in_radii * radius : kRim.span_in_extents * extent);
  std::vector<EdgePoint> edges;
  edges.reserve(static_cast<std::size_t>(8 * extent));
  add_edges(seed, frame, edges);
  const std::size_t seed_count = edges.size();
  for (const Patch& patch : neighbours) add_edges(patch, frame, edges);

  const RadiusRange radii{kRim.min_radius_of_blob * blob.radius(),
                          radius > 0 ? kRim.max_radius_of_known * radius : extent};
  const auto rough = consensus_circle(edges, seed_count, radii, {blob.centre, blob.radius()});
  const auto outline = rough ? fit_outline(frame, *rough, edges, known.memory) : std::nullopt;
  if (!outline) return {};

  const Circle loose{outline->centre, outline->radius + edge_tolerance(outline->radius)};
  double area = area_within(seed, loose);
  const double spill = 1 - area / blob.area;
  for (const Patch& patch : neighbours) area += area_within(patch, loose);
  double within = 1;
  double inliers = 0;
  for (const EdgePoint& edge : edges) {
    within += distance(edge.at, loose.centre) < loose.radius ? 1 : 0;
    inliers += on_rim(edge, *rough) ? 1 : 0;
  }
  const bool whole =
      outline->whole() && spill < kRim.whole_max_spill &&
      outline->roughness < kRim.pixel_noise + kRim.whole_max_roughness * outline->radius;
  if (!whole && !is_partly_hidden(*outline, spill, inliers / within, known.shape, radius))
    return {};
  // A longer arc is better evidence of a ball; 80% of the rim is proof.
  const double roundness = std::min(0.6 + 0.5 * outline->arc, 1.0);
  const bool clean = whole || outline->roughness <
                                  kRim.clean_roughness_px + kRim.clean_roughness * outline->radius;
  const double solidity = clean ? 1 : blob.solidity * std::min(blob.area / area, 1.0);
  return BlobMeasurement{
      {outline->centre, outline->radius}, outline->sigma_px, area, roundness, solidity, outline};
}

// The thickest part of the patch, without what clings to it by a narrow neck: a morphological
// opening by a disc that is a fixed share of the largest disc within it.
Patch core_of(const Patch& patch) {
  cv::Mat1f depth;
  cv::distanceTransform(patch.mask, depth, cv::DIST_L2, cv::DIST_MASK_5);
  double deepest = 0;
  cv::Point middle;
  cv::minMaxLoc(depth, nullptr, &deepest, nullptr, &middle);
  const double neck = kCentroid.neck_share * deepest;
  if (neck < kCentroid.min_neck_px) return patch;
  cv::Mat1b inner = depth > neck;
  cv::floodFill(inner, middle, 1);
  cv::distanceTransform(inner != 1, depth, cv::DIST_L2, cv::DIST_MASK_5);

  std::vector<Run> runs;
  for (int y = 0; y < depth.rows; ++y) {
    for (int x = 0; x < depth.cols; ++x) {
      if (patch.mask(y, x) != 0 && depth(y, x) <= neck + 1) {
        extend_runs(runs, patch.corner.x + x, patch.corner.y + y);
      }
    }
  }
  BlobFinder finder;
  Blob core = std::ranges::max(finder.join(std::move(runs), 1), {}, &Blob::area);
  runs = finder.runs_of(core);
  core.first_run = patch.blob.first_run;
  return {core, runs};
}

Bgr mean_color(const cv::Mat& picture, const cv::Mat1b& mask) {
  const cv::Vec4f mean = cv::mean(picture, mask);
  return {mean[0], mean[1], mean[2]};
}

BlobMeasurement measure_centroid(const Frame& frame, const Patch& patch) {
  const cv::Rect part =
      cv::Rect(patch.corner, patch.mask.size()) & cv::Rect(0, 0, frame.width, frame.height);
  const cv::Mat3b picture = as_mat(frame)(part);
  const cv::Mat1b mask = patch.mask(part - patch.corner);
  cv::Mat1b inner;
  cv::Mat1b outer;
  cv::erode(mask, inner, cv::Mat());
  cv::dilate(mask, outer, cv::Mat(), {-1, -1}, 2);
  const Coverage coverage(mean_color(picture, cv::countNonZero(inner) > 0 ? inner : mask),
                          mean_color(picture, outer == 0));
  double area = 0;
  Pixel sum;
  for (int y = 0; y < part.height; ++y) {
    for (int x = 0; x < part.width; ++x) {
      if (outer(y, x) == 0) continue;
      const cv::Vec3f pixel = picture(y, x);
      const double weight = inner(y, x) != 0 ? 1 : coverage({pixel[0], pixel[1], pixel[2]});
      area += weight;
      sum = {sum.u + weight * (part.x + x), sum.v + weight * (part.y + y)};
    }
  }
  const Blob& blob = patch.blob;
  BlobMeasurement measured{
      {blob.centre, blob.radius()}, 0, 1.0 * blob.area, blob.roundness, blob.solidity, {}};
  if (area > kCentroid.min_covered_share * blob.area) {
    measured.centre = {sum.u / area, sum.v / area};
    measured.radius = std::sqrt(area / kPi);
  }
  const bool cut = blob.box.left == 0 || blob.box.top == 0 || blob.box.right == frame.width ||
                   blob.box.bottom == frame.height;
  const double irregularity = std::max(kCentroid.full_solidity - blob.solidity, 0.0) +
                              kCentroid.elongation_share * (blob.solidity - blob.roundness) +
                              (cut ? kCentroid.cut_share : 0);
  measured.sigma_px = kCentroid.min_sigma_px +
                      kCentroid.weighting_share * distance(measured.centre, blob.centre) +
                      irregularity * blob.radius();
  return measured;
}

}  // namespace

std::optional<BlobMeasurement> measure_blob(const Frame& frame, const BlobFinder& finder,
                                            const Blob& seed, const BlobPrior& known) {
  const Shape shape = known.shape;
  const Patch whole(seed, finder.runs_of(seed));
  if (shape != Shape::kAny) {
    if (auto round = measure_rim(frame, finder, whole, known)) return round;
  }
  const Patch core = seed.roundness < kCentroid.min_roundness_untrimmed ? core_of(whole) : whole;
  const bool trimmed = core.blob.area < kCentroid.max_core_share * seed.area;
  if (shape != Shape::kAny && trimmed) {
    // Trimming rounds off any shape, so a part of a rim counts only for a known ball.
    auto round = measure_rim(frame, finder, core, known);
    if (round && round->outline->whole()) return round;
    if (round && std::abs(round->radius - known.radius) < kRim.same_size * known.radius) {
      round->solidity = std::min(round->solidity, seed.solidity);
      return round;
    }
  }
  if (shape == Shape::kRound) return {};
  BlobMeasurement measured = measure_centroid(frame, trimmed ? core : whole);
  if (trimmed)
    measured.sigma_px += kCentroid.trimming_share * distance(core.blob.centre, seed.centre);
  measured.solidity = seed.solidity;
  return measured;
}

std::optional<Outline> measure_merged(const Frame& frame, const BlobFinder& finder,
                                      const Blob& blob, const Circle& expected,
                                      std::span<const Circle> others, const OutlineMemory& memory) {
  constexpr double kMinArc = 0.33;
  constexpr double kMaxSigmaPx = 0.4;
  const double reach = 1 + 0.3 * expected.radius;
  std::vector<EdgePoint> edges;
  add_edges(Patch(blob, finder.runs_of(blob)), frame, edges);
  std::erase_if(edges, [&](const EdgePoint& edge) {
    return std::abs(distance(edge.at, expected.centre) - expected.radius) > reach ||
           std::ranges::any_of(others, [&](const Circle& other) {
             return distance(edge.at, other.centre) < 1.05 * other.radius + 1.5;
           });
  });
  const auto rough =
      consensus_circle(edges, 0, {0.88 * expected.radius, 1.08 * expected.radius}, expected);
  auto outline = rough ? fit_outline(frame, *rough, edges, memory) : std::nullopt;
  if (!outline || outline->arc < kMinArc || outline->sigma_px > kMaxSigmaPx ||
      distance(outline->centre, expected.centre) > reach ||
      std::abs(outline->radius / expected.radius - 1) > kRim.same_size) {
    return {};
  }
  return outline;
}

}  // namespace parvis
