#include "optics/plane_map.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "parvis/core/units.hpp"
#include "support/errors.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;

// A pinhole with f = 600 px, 0.7 m from the plane's origin and tilted about x.
Vector2d photograph(const Vector2d& p, double tilt) {
  const double depth = 0.7 + p.y() * std::sin(tilt);
  return {320 + 600 * p.x() / depth, 240 - 600 * p.y() * std::cos(tilt) / depth};
}

std::vector<PlanePoint> grid(double tilt, double noise_px = 0) {
  std::mt19937 random(3);
  std::normal_distribution<double> normal;
  std::vector<PlanePoint> points;
  for (const double x : {-0.2, -0.1, 0.0, 0.1, 0.2}) {
    for (const double y : {-0.15, -0.05, 0.05, 0.15}) {
      const Vector2d noise{normal(random), normal(random)};
      points.push_back({photograph({x, y}, tilt) + noise_px * noise, {x, y}});
    }
  }
  return points;
}

TEST(PlaneMap, AHomographyUndoesPerspective) {
  const PlaneMap map = fit_plane_map(grid(40 * kDeg), PlaneModel::kHomography).map;
  const Vector2d point(0.27, -0.21);
  const Vector2d pixel = photograph(point, 40 * kDeg);
  EXPECT_LT((*map.to_plane(pixel) - point).norm(), 1e-10);
  EXPECT_LT((*map.to_pixel(point) - pixel).norm(), 1e-7);
  const Vector2d step(3e-4, -4e-4);
  EXPECT_LT((map.jacobian(pixel) * step - (*map.to_plane(pixel + step) - point)).norm(), 1e-11);
  EXPECT_FALSE(map.to_plane({320, -600}));  // above the horizon
  EXPECT_FALSE(map.to_pixel({0, -2}));      // behind the camera
  EXPECT_FALSE(map.to_plane({NAN, 0}));
}

TEST(PlaneMap, AnAffineMapSuitsOnlyASquareView) {
  EXPECT_LT(fit_plane_map(grid(0), PlaneModel::kAffine).rms, 1e-12);
  EXPECT_GT(fit_plane_map(grid(10 * kDeg), PlaneModel::kAffine).rms, 3 * kMm);
}

TEST(PlaneMap, NoNearbyMapFitsBetter) {
  const auto points = grid(50 * kDeg, 2);
  const PlaneFit fit = fit_plane_map(points, PlaneModel::kHomography);
  for (int i = 0; i < 18; ++i) {
    Eigen::Matrix3d H = fit.map.matrix();
    H(i / 2) *= i % 2 == 0 ? 1.0001 : 0.9999;
    double squares = 0;
    for (const auto& [pixel, p] : points)
      squares += (*PlaneMap(H).to_plane(pixel) - p).squaredNorm();
    EXPECT_GE(std::sqrt(squares / 20), fit.rms);
  }
}

TEST(PlaneMap, TheHoldoutErrorIsThatOfRealRefits) {
  const auto points = grid(20 * kDeg, 0.5);
  double squares = 0;
  for (int i = 0; i < 20; ++i) {
    auto others = points;
    others.erase(others.begin() + i);
    const PlaneMap map = fit_plane_map(others, PlaneModel::kHomography).map;
    squares += (*map.to_plane(points[i].pixel) - points[i].point).squaredNorm();
  }
  const PlaneFit fit = fit_plane_map(points, PlaneModel::kHomography);
  EXPECT_NEAR(*fit.holdout_rms / std::sqrt(squares / 20), 1, 0.01);
  EXPECT_FALSE(fit.suspect);
}

TEST(PlaneMap, NamesAWrongPointAndRejectsWrongPairs) {
  auto points = grid(20 * kDeg, 0.3);
  points[7].point.x() += 8 * kMm;
  const PlaneFit fit = fit_plane_map(points, PlaneModel::kHomography);
  EXPECT_EQ(fit.suspect, 7);
  EXPECT_TRUE(fit.plausible);
  std::swap(points[0].point, points[18].point);
  EXPECT_FALSE(fit_plane_map(points, PlaneModel::kHomography).plausible);
}

TEST(PlaneMap, RefusesPointsThatFixNoMap) {
  auto points = grid(20 * kDeg, 0.3);
  const auto first = [&](std::size_t count) { return std::span(points).first(count); };
  EXPECT_ERROR(InputError, fit_plane_map(first(3), PlaneModel::kHomography), "at least 4");
  EXPECT_ERROR(InputError, fit_plane_map(first(4), PlaneModel::kAffine), "are collinear");
  EXPECT_ERROR(InputError, fit_plane_map(first(5), PlaneModel::kHomography), "all points but one");
  EXPECT_TRUE(fit_plane_map(first(5), PlaneModel::kAffine).plausible);
  points[5] = points[4];
  EXPECT_ERROR(InputError, fit_plane_map(first(6), PlaneModel::kHomography), "coincide");
}

TEST(DepthMap, GoesAsOneOverTheRadius) {
  const auto radius_at = [](double z) { return 600 * 0.02 / (0.01 - z); };
  std::vector<DepthPoint> points;
  for (const double z : {-0.5, -0.45, -0.4}) points.push_back({radius_at(z), z});
  const DepthFit fit = fit_depth_map(points);
  EXPECT_NEAR(fit.map.offset, 0.01, 1e-9);
  EXPECT_NEAR(fit.map.scale, -600 * 0.02, 1e-9);
  EXPECT_LT(fit.rms, 1e-6);
  for (DepthPoint& point : points) point.z = -0.5;
  EXPECT_ERROR(InputError, fit_depth_map(points), "two or more heights");
}

}  // namespace
}  // namespace parvis
