#include "vision/color/color_parts_detector.hpp"

#include <numbers>
#include <opencv2/imgproc.hpp>
#include <utility>

namespace parvis {
namespace {

constexpr std::size_t kMaxParts = 60;
constexpr double kMinArc = 0.5;

bool touches_border(const Blob& blob, const Frame& frame) {
  return blob.box.left == 0 || blob.box.top == 0 || blob.box.right == frame.width ||
         blob.box.bottom == frame.height;
}

std::vector<Run> runs_within(const std::vector<Run>& runs, const Circle& circle) {
  std::vector<Run> within;
  for (const Run& run : runs) {
    const double square = std::pow(circle.radius, 2) - std::pow(run.v - circle.centre.v, 2);
    if (square <= 0) continue;
    const int begin = std::max(run.begin, cvCeil(circle.centre.u - std::sqrt(square)));
    const int end = std::min(run.end, cvCeil(circle.centre.u + std::sqrt(square)));
    if (begin < end) within.push_back({run.v, begin, end});
  }
  return within;
}

// The largest circle that fits into the blob, and all others of about that size beside it.
std::vector<Circle> inscribed_circles(const Blob& blob, const std::vector<Run>& runs) {
  const cv::Point corner(blob.box.left - 1, blob.box.top - 1);
  cv::Mat1b mask(blob.box.height() + 2, blob.box.width() + 2, std::uint8_t{0});
  for (const Run& run : runs) {
    std::fill_n(&mask(run.v - corner.y, run.begin - corner.x), run.end - run.begin, 1);
  }
  cv::Mat1f depth;
  cv::distanceTransform(mask, depth, cv::DIST_L2, cv::DIST_MASK_5);
  std::vector<Circle> circles;
  while (circles.size() < kMaxParts) {
    double radius = 0;
    cv::Point at;
    cv::minMaxLoc(depth, nullptr, &radius, nullptr, &at);
    if (radius < 3 || (!circles.empty() && radius < 0.75 * circles.front().radius)) break;
    circles.push_back({{1.0 * corner.x + at.x, 1.0 * corner.y + at.y}, radius});
    cv::circle(depth, at, cvRound(1.5 * radius), 0, cv::FILLED);
  }
  return circles;
}

}  // namespace

ColorPartsDetector::ColorPartsDetector(const std::vector<ColorRange>& colors, Shape shape,
                                       RadiusRange radii)
    : shape_(shape), radii_(radii) {
  for (const ColorRange& color : colors) kinds_.push_back({color});
}

bool ColorPartsDetector::split(const Frame& frame, const Blob& blob,
                               std::vector<BlobMeasurement>& parts) const {
  const std::vector<Run> runs = finder_.runs_of(blob);
  const std::vector<Circle> circles = inscribed_circles(blob, runs);
  if (circles.size() < 2) return false;
  const std::size_t before = parts.size();
  BlobFinder piece;
  for (const Circle& circle : circles) {
    const auto& blobs = piece.join(runs_within(runs, {circle.centre, circle.radius + 1.5}), 1);
    const Blob& largest = *std::ranges::max_element(blobs, {}, &Blob::area);
    const auto disc = measure_blob(frame, piece, largest, {Shape::kRound, circle.radius});
    if (disc && disc->outline->arc >= kMinArc) parts.push_back(*disc);
  }
  return parts.size() > before;
}

std::vector<BlobMeasurement> ColorPartsDetector::find(const Frame& frame, const Kind& kind) {
  const double min_area = std::max(5.0, 0.5 * std::numbers::pi * std::pow(radii_.min, 2));
  std::vector<Blob> blobs =
      finder_.find(frame, Window::whole(frame), kind.color, static_cast<int>(min_area));
  std::ranges::sort(blobs, std::greater(), &Blob::area);
  blobs.resize(std::min(blobs.size(), kMaxParts));

  std::vector<BlobMeasurement> parts;
  for (const Blob& blob : blobs) {
    const auto holds_it = [&](const BlobMeasurement& part) {
      return distance(part.centre, blob.centre) < part.radius;
    };
    if (std::ranges::any_of(parts, holds_it)) continue;  // a piece of a part that an arm cuts
    if (shape_ != Shape::kAny && blob.roundness < 0.8 && split(frame, blob, parts)) continue;
    const auto part = measure_blob(frame, finder_, blob, {shape_, kind.usual_radius});
    if (!part) continue;
    const bool clear = part->outline
                           ? part->outline->arc >= kMinArc
                           : !touches_border(blob, frame) && part->radius > 0.9 * kind.usual_radius;
    if (clear) parts.push_back(*part);
  }
  return parts;
}

void ColorPartsDetector::detect(const Frame& frame, Sightings& found) {
  constexpr double kLearningRate = 0.05;
  for (int id = 0; id < std::ssize(kinds_); ++id) {
    Kind& kind = kinds_[id];
    const std::vector<Path> before = std::exchange(kind.paths, {});
    for (const BlobMeasurement& part : find(frame, kind)) {
      if (!radii_.holds(part.radius)) continue;
      const auto same = std::ranges::find_if(before, [&](const Path& path) {
        return distance(path.last.centre, part.centre) < part.radius &&
               std::abs(path.last.radius - part.radius) < 0.15 * part.radius;
      });
      const Pixel start = same != before.end() ? same->start : part.centre;
      kind.paths.push_back({start, {part.centre, part.radius}});
      if (distance(start, part.centre) > part.radius && (!part.outline || part.outline->whole())) {
        kind.usual_radius +=
            (kind.usual_radius == 0 ? 1 : kLearningRate) * (part.radius - kind.usual_radius);
      }
      Sighting sighting = sighting_of(part, part.sigma_px);
      sighting.id = id;
      found.push_back(sighting);
    }
  }
}

}  // namespace parvis
