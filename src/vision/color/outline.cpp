#include "vision/color/outline.hpp"

#include <Eigen/Cholesky>
#include <opencv2/core.hpp>
#include <random>
#include <vector>

#include "core/median.hpp"
#include "vision/edges.hpp"

namespace parvis {
namespace {

std::optional<Circle> circle_through(Pixel a, Pixel b, Pixel c) {
  b = {b.u - a.u, b.v - a.v};
  c = {c.u - a.u, c.v - a.v};
  const double determinant = 2 * (b.u * c.v - b.v * c.u);
  if (std::abs(determinant) < 1) return {};
  const double bb = b.u * b.u + b.v * b.v;
  const double cc = c.u * c.u + c.v * c.v;
  const Pixel centre{a.u + (c.v * bb - b.v * cc) / determinant,
                     a.v + (b.u * cc - c.u * bb) / determinant};
  return Circle{centre, distance(centre, a)};
}

// The MSAC score: points on the rim count by how near they are. A seed point beyond it counts
// against the circle, since what hides an object can only make it smaller.
double support(const Circle& circle, std::span<const EdgePoint> edges, std::size_t seed_count) {
  const double tolerance = edge_tolerance(circle.radius);
  const std::size_t stride = edges.size() / 256 + 1;
  double sum = 0;
  for (std::size_t i = 0; i < edges.size(); i += stride) {
    const double off = (distance(edges[i].at, circle.centre) - circle.radius) / tolerance;
    if (off > 1 && i < seed_count) sum -= 0.5;
    if (std::abs(off) < 1 && on_rim(edges[i], circle)) sum += 1 - 0.5 * off * off;
  }
  return sum * static_cast<double>(stride);
}

// One sub-pixel point for each of `sectors` equal sectors in which the rim is in view.
std::vector<Pixel> rim_points(const Frame& frame, const Circle& rough,
                              std::span<const EdgePoint> edges, int sectors) {
  struct Sum {
    Pixel offset;
    double distance = 0;
    int count = 0;
  };
  std::vector<Sum> sums(sectors);
  for (const EdgePoint& edge : edges) {
    if (!on_rim(edge, rough)) continue;
    const Pixel offset{edge.at.u - rough.centre.u, edge.at.v - rough.centre.v};
    const double turns =
        cv::fastAtan2(static_cast<float>(offset.v), static_cast<float>(offset.u)) / 360.0;
    Sum& sum = sums[static_cast<int>(turns * sectors) % sectors];
    sum = {{sum.offset.u + offset.u, sum.offset.v + offset.v},
           sum.distance + distance(offset, {}),
           sum.count + 1};
  }
  const double usual_reach = std::min(std::clamp(0.1 * rough.radius, 2.5, 6.0), 0.8 * rough.radius);
  std::vector<Pixel> points;
  points.reserve(sectors);
  std::vector<Pixel> unrefined;
  for (const Sum& sum : sums) {
    if (sum.count == 0) continue;
    const double length = distance(sum.offset, {});
    const PixelRay ray{rough.centre, {sum.offset.u / length, sum.offset.v / length}};
    const double guess = sum.distance / sum.count;
    double reach = usual_reach;
    std::optional<double> edge = locate_edge(frame, ray, guess, reach);
    // What is in view may be a sliver.
    if (!edge) reach *= 0.6;
    if (!edge) edge = locate_edge(frame, ray, guess, reach);
    // An edge well off the middle of its samples spills into the colours at their ends.
    if (edge && std::abs(*edge - guess) > 0.4) edge = locate_edge(frame, ray, *edge, reach);
    (edge ? points : unrefined).push_back(ray.at(edge.value_or(guess)));
  }
  // Against a busy background, rough points all round are worth more than a few fine ones.
  if (2 * unrefined.size() > points.size())
    points.insert(points.end(), unrefined.begin(), unrefined.end());
  return points;
}

// Iteratively reweighted Gauss-Newton on the radial residuals with Tukey's biweight, over (u, v,
// radius, oval).
class OutlineFit {
 public:
  using Vector = Eigen::Matrix<double, 5, 1>;
  using Matrix = Eigen::Matrix<double, 5, 5>;

  OutlineFit(const Circle& rough, const OutlineMemory& memory, Time time) {
    x_ << rough.centre.u, rough.centre.v, rough.radius, 0, 0;
    prior_ = x_;
    double radius_sigma = rough.radius;
    double oval_sigma = 0.015 * rough.radius;
    if (const auto& last = memory.last()) {
      const double drift = memory.drift(rough.centre, time) * last->radius;
      if (std::abs(rough.radius - last->radius) < 3 * drift + edge_tolerance(last->radius)) {
        prior_.tail<3>() << last->radius, last->oval.u, last->oval.v;
        radius_sigma = drift;
        oval_sigma = std::min(oval_sigma, drift);
      }
    }
    prior_precision_ << 1e-6, 1e-6, std::pow(radius_sigma, -2), std::pow(oval_sigma, -2),
        std::pow(oval_sigma, -2);
  }

  Outline solve(std::span<const Pixel> points, int sectors) {
    constexpr int kRounds = 8;
    jacobian_.resize(points.size());
    residuals_.resize(points.size());
    sizes_.reserve(points.size());
    // Neighbouring points share pixels, so they count for less than their number.
    constexpr double kShared = 2;
    Eigen::LLT<Matrix> solver;
    double scale = 0;
    int inliers = 0;
    for (int round = 0; round < kRounds; ++round) {
      scale = linearise(points);
      const double cutoff = std::min(4.7 * scale, 1.5 * edge_tolerance(x_[2]));
      const double precision = 1 / (kShared * scale * scale);
      Matrix information = prior_precision_.asDiagonal();
      Vector gradient = prior_precision_.cwiseProduct(prior_ - x_);
      inliers = 0;
      for (std::size_t i = 0; i < points.size(); ++i) {
        const double closeness = 1 - std::pow(residuals_[i] / cutoff, 2);
        if (closeness <= 0) continue;
        // The lower half is all that the solver reads.
        const double weight = closeness * closeness * precision;
        const Vector& slope = jacobian_[i];
        for (int column = 0; column < 5; ++column) {
          const double weighted = weight * slope[column];
          for (int row = column; row < 5; ++row) information(row, column) += weighted * slope[row];
          gradient[column] += weighted * residuals_[i];
        }
        ++inliers;
      }
      const Vector step = solver.compute(information).solve(gradient);
      x_ += step;
      if (step.norm() < 0.005) break;
    }
    const double variance = std::max(Vector(solver.solve(Vector::Unit(0)))[0],
                                     Vector(solver.solve(Vector::Unit(1)))[1]);
    const double arc = static_cast<double>(inliers) / sectors;
    // Shading and blur bias each side of a ball; that cancels only between opposite sides.
    const double one_sided = 0.04 * x_[2] * (1 - arc) * (1 - arc);
    // Roughness beyond that of noise is a wrong shape, which does not average out.
    const double misfit = 0.02 + 0.7 * std::max(scale - 0.08, 0.0);
    const double sigma = std::sqrt(variance + one_sided * one_sided + misfit * misfit);
    return {{{x_[0], x_[1]}, x_[2]}, {x_[3], x_[4]}, sigma, arc, scale};
  }

 private:
  // Returns the residuals' robust standard deviation, 1.48 times the median absolute residual.
  double linearise(std::span<const Pixel> points) {
    sizes_.clear();
    for (std::size_t i = 0; i < points.size(); ++i) {
      const double length = std::max(distance(points[i], {x_[0], x_[1]}), 1e-6);
      const double c = (points[i].u - x_[0]) / length;
      const double s = (points[i].v - x_[1]) / length;
      const double cos2 = c * c - s * s;
      const double sin2 = 2 * c * s;
      jacobian_[i] << c, s, 1, cos2, sin2;
      residuals_[i] = length - (x_[2] + x_[3] * cos2 + x_[4] * sin2);
      sizes_.push_back(std::abs(residuals_[i]));
    }
    return std::max(1.48 * median_in_place(sizes_), 0.05);
  }

  Vector x_, prior_, prior_precision_;
  std::vector<Vector> jacobian_;
  std::vector<double> residuals_, sizes_;
};

}  // namespace

bool on_rim(const EdgePoint& edge, const Circle& circle) {
  const double du = edge.at.u - circle.centre.u;
  const double dv = edge.at.v - circle.centre.v;
  const double squared = du * du + dv * dv;
  const double inner = circle.radius - edge_tolerance(circle.radius);
  const double outer = circle.radius + edge_tolerance(circle.radius);
  return squared > inner * inner && squared < outer * outer &&
         du * edge.outward.u + dv * edge.outward.v > 0;
}

std::optional<Circle> consensus_circle(std::span<const EdgePoint> edges, std::size_t seed_count,
                                       RadiusRange radii, const Circle& guess) {
  constexpr double kMaxTrials = 120;
  if (edges.size() < 3) return {};
  const std::size_t seeds = seed_count > 0 ? seed_count : edges.size();
  std::optional<Circle> best;
  double best_support = 0;
  std::minstd_rand random(1);
  double trials = kMaxTrials;
  for (int trial = 0; trial < trials && best_support < 0.8 * seeds; ++trial) {
    const std::size_t pool = trial % 2 == 0 ? seeds : edges.size();
    const Pixel a = edges[random() % seeds].at;
    const Pixel b = edges[random() % pool].at;
    const Pixel c = edges[random() % pool].at;
    const std::optional<Circle> circle = trial == 0 ? guess : circle_through(a, b, c);
    if (!circle || !radii.holds(circle->radius)) continue;
    const double found = support(*circle, edges, seed_count);
    if (found > best_support) {
      best = circle;
      best_support = found;
      // Enough to draw three of so many good points a dozen times over; few such circles are
      // precise.
      trials = std::min(12 * std::pow(static_cast<double>(edges.size()) / found, 3), kMaxTrials);
    }
  }
  return best;
}

void OutlineMemory::learn(const Outline& outline, Time time) {
  if (!outline.whole()) return;
  last_ = outline;
  time_ = time;
}

double OutlineMemory::drift(Pixel centre, Time time) const {
  const double radii_moved = distance(centre, last_->centre) / last_->radius;
  return std::min(0.004 + 0.003 * radii_moved + 0.05 * std::abs(to_seconds(time - time_)), 0.08);
}

std::optional<Outline> fit_outline(const Frame& frame, const Circle& rough,
                                   std::span<const EdgePoint> edges, const OutlineMemory& memory) {
  constexpr std::size_t kMinPoints = 7;
  const int sectors = sector_count(rough.radius);
  const std::vector<Pixel> points = rim_points(frame, rough, edges, sectors);
  if (points.size() < kMinPoints) return {};
  const Outline outline = OutlineFit(rough, memory, frame.time).solve(points, sectors);
  if (!(distance(outline.centre, rough.centre) < 0.5 * rough.radius)) return {};
  return outline;
}

}  // namespace parvis
