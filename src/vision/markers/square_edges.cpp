#include "vision/markers/square_edges.hpp"

#include <algorithm>
#include <opencv2/core.hpp>

#include "vision/markers/aruco.hpp"

namespace parvis {
namespace {

using Point = cv::Point2d;

constexpr int kMaxEdgeProbes = 24;
constexpr double kMinContrast = 12;

Point as_point(const Pixel& pixel) { return {pixel.u, pixel.v}; }

struct Line {
  Point through;
  Point along;
  double sigma_px = 0;  // of its ends
};

Pixel crossing(const Line& a, const Line& b) {
  const Point point =
      a.through + a.along * ((b.through - a.through).cross(b.along) / a.along.cross(b.along));
  return {point.x, point.y};
}

double brightness(const cv::Mat& grey, Point at) {
  const double x = std::clamp(at.x, 0.0, grey.cols - 1.001);
  const double y = std::clamp(at.y, 0.0, grey.rows - 1.001);
  const double right = x - static_cast<int>(x);
  const double down = y - static_cast<int>(y);
  const std::uint8_t* top = grey.ptr(static_cast<int>(y)) + static_cast<int>(x);
  const std::uint8_t* bottom = top + grey.step[0];
  return (1 - down) * (top[0] + right * (top[1] - top[0])) +
         down * (bottom[0] + right * (bottom[1] - bottom[0]));
}

// Where one line across the edge meets it.
struct Probe {
  double along = 0;
  double offset = 0;
  double weight = 0;
};

// The centroid of the rise in brightness. Falls belong to other edges and are left out.
Probe probe_edge(const cv::Mat& grey, Point at, Point outward, double reach) {
  const int steps = static_cast<int>(std::ceil(2 * reach));
  const double step = 2 * reach / steps;
  Probe probe;
  double previous = brightness(grey, at - outward * reach);
  for (int i = 1; i <= steps; ++i) {
    const double value = brightness(grey, at + outward * (i * step - reach));
    const double rise = std::max(value - previous, 0.0);
    probe.offset += rise * ((i - 0.5) * step - reach);
    probe.weight += rise;
    previous = value;
  }
  if (probe.weight < kMinContrast) return {};
  probe.offset /= probe.weight;
  return probe;
}

std::optional<Line> fit_edge(const cv::Mat& grey, Point from, Point to, double reach) {
  const double length = cv::norm(to - from);
  const Point along = (to - from) / length;
  const Point outward(along.y, -along.x);
  const Point middle = (from + to) / 2;
  const double span = std::max(length - 2 * reach, length / 2);
  const int count = std::clamp(static_cast<int>(span), 4, kMaxEdgeProbes);
  FixedVector<Probe, kMaxEdgeProbes> probes;
  for (int i = 0; i < count; ++i) {
    const double place = span * ((i + 0.5) / count - 0.5);
    Probe probe = probe_edge(grey, middle + along * place, outward, reach);
    probe.along = place;
    if (probe.weight > 0) probes.push_back(probe);
  }
  if (std::ssize(probes) < std::max(3, count / 2)) return std::nullopt;

  // offset = shift + slope * along, by iteratively reweighted least squares, so that a speck or a
  // finger does not bend it.
  double shift = 0;
  double slope = 0;
  double scatter = 0;
  for (const double tolerance : {10.0, 0.7, 0.4}) {
    cv::Matx22d normal;
    cv::Vec2d right_side;
    scatter = 0;
    for (const Probe& probe : probes) {
      const double miss = probe.offset - shift - slope * probe.along;
      const double weight = probe.weight / (1 + miss * miss / (tolerance * tolerance));
      const cv::Vec2d row(1, probe.along);
      normal += weight * row * row.t();
      right_side += weight * probe.offset * row;
      scatter += weight * miss * miss;
    }
    const cv::Vec2d line = normal.inv() * right_side;
    shift = line[0];
    slope = line[1];
    scatter /= normal(0, 0);
  }
  return Line{middle + outward * shift, along + outward * slope,
              2 * std::sqrt(scatter / static_cast<double>(probes.size() - 2))};
}

}  // namespace

std::optional<FittedSquare> fit_square_edges(const cv::Mat& grey, const Quad& rough, int cells) {
  constexpr double kMinSigmaPx = 0.05;  // what the edges' scatter cannot show
  const double cell = min_side(rough) / cells;
  if (cell < 1) return std::nullopt;
  FittedSquare square{rough};
  for (const double share : {0.8, 0.6, 0.6}) {
    const double reach = std::clamp(share * cell, 1.5, std::max(4.0, cell / 4));
    std::array<Line, 4> edges;
    double variance = 0;
    for (std::size_t k = 0; k < 4; ++k) {
      const auto edge =
          fit_edge(grey, as_point(square.corners[k]), as_point(square.corners[(k + 1) % 4]), reach);
      if (!edge) return std::nullopt;
      edges[k] = *edge;
      variance += edge->sigma_px * edge->sigma_px / 4;
    }
    for (std::size_t k = 0; k < 4; ++k) {
      square.corners[k] = crossing(edges[(k + 3) % 4], edges[k]);
      const double moved = cv::norm(as_point(square.corners[k]) - as_point(rough[k]));
      if (!(moved < 2 + cell)) return std::nullopt;
    }
    square.sigma_px = std::hypot(std::sqrt(variance), kMinSigmaPx);
  }
  return square;
}

double min_side(const Quad& corners) noexcept {
  double shortest = cv::norm(as_point(corners[3]) - as_point(corners[0]));
  for (std::size_t k = 0; k < 3; ++k) {
    shortest = std::min(shortest, cv::norm(as_point(corners[k]) - as_point(corners[k + 1])));
  }
  return shortest;
}

Pixel marker_centre(const Quad& corners) noexcept {
  const auto diagonal = [&](std::size_t k) {
    return Line{as_point(corners[k]), as_point(corners[k + 2]) - as_point(corners[k])};
  };
  return crossing(diagonal(0), diagonal(1));
}

}  // namespace parvis
