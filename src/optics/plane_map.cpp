#include "optics/plane_map.hpp"

#include <fmt/core.h>

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using Eigen::Matrix2d;
using Eigen::Matrix3d;
using Eigen::Vector2d;
using Eigen::Vector3d;
using Parameters = Eigen::Matrix<double, 8, 1>;  // H row by row; its last element is 1
using Normal = Eigen::Matrix<double, 8, 8>;
using Rows = Eigen::Matrix<double, 2, 8>;

constexpr double kThinnest = 0.01;  // width over length of points that still span a plane

Vector3d lifted(const Vector2d& p) { return {p.x(), p.y(), 1}; }

std::optional<Vector2d> mapped(const Matrix3d& H, const Vector2d& p) {
  const Vector3d image = H * lifted(p);
  if (!(image.z() > 0) || !image.allFinite()) return std::nullopt;
  return image.head<2>() / image.z();
}

bool is_thin(const Matrix2d& scatter) {
  return !(scatter.determinant() > kThinnest * kThinnest * scatter.trace() * scatter.trace());
}

// The similarity that gives one side of the pairs its centre at 0 and an RMS radius of 1.
Matrix3d normaliser(std::span<const PlanePoint> points, Vector2d PlanePoint::* side,
                    PlaneModel model) {
  const auto count = static_cast<double>(points.size());
  Vector2d centre = Vector2d::Zero();
  for (const PlanePoint& point : points) centre += point.*side / count;
  const auto moment = [&](const PlanePoint& point) -> Matrix2d {
    return (point.*side - centre) * (point.*side - centre).transpose();
  };
  Matrix2d scatter = Matrix2d::Zero();
  for (const PlanePoint& point : points) scatter += moment(point);

  const char* where = side == &PlanePoint::pixel ? "in the picture" : "on the plane";
  if (is_thin(scatter)) {
    throw InputError(
        fmt::format("the points are collinear {}; add some that lie well off their line", where));
  }
  const auto alone_off_the_line = [&](const PlanePoint& point) {
    return is_thin(scatter - moment(point) * count / (count - 1));
  };
  if (model == PlaneModel::kHomography && std::ranges::any_of(points, alone_off_the_line)) {
    throw InputError(fmt::format(
        "all points but one are collinear {}; a homography needs another off their line", where));
  }
  const double scale = std::sqrt(count / scatter.trace());
  Matrix3d T;
  T << scale, 0, -scale * centre.x(), 0, scale, -scale * centre.y(), 0, 0, 1;
  return T;
}

Matrix3d as_matrix(const Parameters& h) {
  Matrix3d H;
  H << h[0], h[1], h[2], h[3], h[4], h[5], h[6], h[7], 1;
  return H;
}

// Least squares on normalised pairs.
class Fitter {
 public:
  Fitter(std::vector<PlanePoint> pairs, PlaneModel model)
      : pairs_(std::move(pairs)), model_(model) {
    // The first step solves the linear equations x (h₆u + h₇v + 1) = h₀u + h₁v + h₂, which weigh
    // the points unevenly; Gauss-Newton steps then minimise the true distances.
    h = solve([&](const PlanePoint& pair) {
      return std::pair(rows(pair.pixel, pair.point), pair.point);
    });
    const auto pivots = normal_.vectorD();
    if (!(pivots.minCoeff() > 1e-5 * pivots.maxCoeff())) {
      throw InputError("the points do not fix a map: too many of them coincide or are collinear");
    }
    for (int i = 0; i < 30; ++i) {
      const Parameters next = h - solve([&](const PlanePoint& pair) {
                                return std::pair(derivative(pair), residual(h, pair));
                              });
      if (!(cost(next) < cost(h) * (1 - 1e-12))) break;
      h = next;
    }
  }

  static Vector2d residual(const Parameters& h, const PlanePoint& pair) {
    const Vector3d image = as_matrix(h) * lifted(pair.pixel);
    return image.head<2>() / image.z() - pair.point;
  }

  [[nodiscard]] double cost(const Parameters& at) const {
    double sum = 0;
    for (const PlanePoint& pair : pairs_) sum += residual(at, pair).squaredNorm();
    return sum;
  }

  // To first order, what a pair's residual would be had the fit not known it.
  [[nodiscard]] std::optional<Vector2d> held_out(std::size_t i) const {
    const Rows J = derivative(pairs_[i]);
    Matrix2d free = Matrix2d::Identity();
    for (int k = 0; k < 2; ++k) free.col(k) -= J * normal_.solve(Parameters(J.row(k)));
    if (!(free.determinant() > 1e-8)) return std::nullopt;
    return free.inverse() * residual(h, pairs_[i]);
  }

  Parameters h;

 private:
  [[nodiscard]] Rows rows(const Vector2d& pixel, const Vector2d& point) const {
    Rows J = Rows::Zero();
    J.block<1, 3>(0, 0) = J.block<1, 3>(1, 3) = lifted(pixel).transpose();
    if (model_ == PlaneModel::kHomography) J.rightCols<2>() = -point * pixel.transpose();
    return J;
  }

  [[nodiscard]] Rows derivative(const PlanePoint& pair) const {
    return rows(pair.pixel, residual(h, pair) + pair.point) / (h.tail<2>().dot(pair.pixel) + 1);
  }

  template <typename Equations>
  Parameters solve(const Equations& equations) {
    Normal N = Normal::Zero();
    Parameters right = Parameters::Zero();
    if (model_ == PlaneModel::kAffine) N(6, 6) = N(7, 7) = 1;
    for (const PlanePoint& pair : pairs_) {
      const auto [J, value] = equations(pair);
      N += J.transpose().lazyProduct(J);
      right += J.transpose().lazyProduct(value);
    }
    return normal_.compute(N).solve(right);
  }

  std::vector<PlanePoint> pairs_;
  PlaneModel model_;
  Eigen::LDLT<Normal> normal_;
};

}  // namespace

PlaneMap::PlaneMap(const Matrix3d& H) noexcept : H_(H), inverse_(H.inverse()) {}

std::optional<Vector2d> PlaneMap::to_plane(const Vector2d& pixel) const noexcept {
  return mapped(H_, pixel);
}

std::optional<Vector2d> PlaneMap::to_pixel(const Vector2d& point) const noexcept {
  return mapped(inverse_, point);
}

Matrix2d PlaneMap::jacobian(const Vector2d& pixel) const noexcept {
  const Vector3d image = H_ * lifted(pixel);
  return (H_.topLeftCorner<2, 2>() - image.head<2>() / image.z() * H_.block<1, 2>(2, 0)) /
         image.z();
}

PlaneFit fit_plane_map(std::span<const PlanePoint> points, PlaneModel model) {
  const std::size_t needed = model == PlaneModel::kAffine ? 3 : 4;
  if (points.size() < needed) {
    throw InputError(fmt::format("too few points: {} needs at least {}, but there are {}",
                                 needed == 3 ? "an affine map" : "a homography", needed,
                                 points.size()));
  }
  const Matrix3d from = normaliser(points, &PlanePoint::pixel, model);
  const Matrix3d to = normaliser(points, &PlanePoint::point, model);
  std::vector<PlanePoint> pairs;
  pairs.reserve(points.size());
  for (const auto& [pixel, point] : points)
    pairs.push_back({*mapped(from, pixel), *mapped(to, point)});
  const Fitter fitter(pairs, model);

  const auto count = static_cast<double>(points.size());
  const double size = 1 / to(0, 0);
  const double cost = fitter.cost(fitter.h);
  PlaneFit fit;
  fit.map = PlaneMap(to.inverse() * as_matrix(fitter.h) * from);
  fit.rms = size * std::sqrt(cost / count);
  fit.plausible = fit.rms < 0.1 * size;
  double held_squares = 0;
  double max_gain = 0;
  std::size_t worst = 0;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Vector2d residual = Fitter::residual(fitter.h, pairs[i]);
    fit.residuals.emplace_back(size * residual);
    fit.plausible = fit.plausible && fit.map.to_plane(points[i].pixel);
    const Vector2d held = fitter.held_out(i).value_or(Vector2d::Constant(NAN));
    held_squares += held.squaredNorm();
    if (const double gain = held.dot(residual); gain > max_gain) {  // the cost saved without it
      max_gain = gain;
      worst = i;
    }
  }
  if (!std::isnan(held_squares)) fit.holdout_rms = size * std::sqrt(held_squares / count);
  // With Gaussian errors, the chance that a given point saves so much is (rest / cost)^(spare).
  const double spare = count - 1 - static_cast<double>(needed);
  const double chance = count * std::pow(std::max(1 - max_gain / cost, 0.0), spare);
  if (spare > 0 && max_gain > 1e-6 && chance < 0.002) fit.suspect = worst;
  return fit;
}

DepthFit fit_depth_map(std::span<const DepthPoint> points) {
  const auto count = static_cast<double>(points.size());
  Vector2d mean = Vector2d::Zero();
  for (const auto& [radius, z] : points) {
    if (!(radius > 0)) throw InputError(fmt::format("a radius of {:g} px is not positive", radius));
    mean += Vector2d(1 / radius, z) / count;
  }
  Matrix2d S = Matrix2d::Zero();
  for (const auto& [radius, z] : points) {
    const Vector2d offset = Vector2d(1 / radius, z) - mean;
    S += offset * offset.transpose() / count;
  }
  if (!(std::sqrt(S(0, 0)) > 1e-3 * mean.x() && S(0, 1) * S(0, 1) > 0.5 * S(0, 0) * S(1, 1) &&
        S(1, 1) > 1e-12)) {
    throw InputError(
        "the radii do not follow the heights; show one object at two or more heights, far apart");
  }
  // The heights are known and the radii measured, so it is 1 / radius that is regressed on z.
  DepthFit fit;
  fit.map.scale = S(1, 1) / S(0, 1);
  fit.map.offset = mean.y() - fit.map.scale * mean.x();
  fit.rms = std::sqrt(std::max(fit.map.scale * fit.map.scale * S(0, 0) - S(1, 1), 0.0));
  return fit;
}

}  // namespace parvis
