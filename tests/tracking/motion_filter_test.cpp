#include "tracking/motion_filter.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cmath>
#include <random>

#include "parvis/core/units.hpp"
#include "support/allocations.hpp"
#include "tracking/pixel_filter.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

Measurement seen(double t, const Vector3d& p, double sigma = 0.1 * kMm) {
  return {.time = time_at(t), .z = p, .sigma = Vector3d::Constant(sigma)};
}

FilterOptions with_model(MotionModel model) {
  FilterOptions options;
  options.model = model;
  return options;
}

Vector3d on_belt(double t) { return {0.1 * t, 0.02, -0.4}; }

void follow_belt(MotionFilter& filter, int frames) {
  for (int i = 0; i < frames; ++i) filter.update(seen(i / 30.0, on_belt(i / 30.0)));
}

TEST(MotionFilter, UnevenEqualAndLateStampsMakeOneTrack) {
  for (const MotionModel model : {MotionModel::kAuto, MotionModel::kVelocity}) {
    MotionFilter filter(with_model(model));
    for (const double ms : {0, 33, 67, 200, 233, 233, 220, 400}) {
      EXPECT_EQ(filter.update(seen(ms * kMs, on_belt(ms * kMs))),
                ms == 0 ? UpdateResult::kStarted : UpdateResult::kAccepted);
    }
    EXPECT_NEAR(filter.predict(time_at(0.4)).velocity.x(), 0.1, 0.001);
  }
}

TEST(MotionFilter, TheOrderOfArrivalMakesNoDifference) {
  FilterOptions options;
  options.adapt_noise = false;
  MotionFilter ordered(options);
  MotionFilter shuffled(options);
  const auto frame = [](int i) { return seen(i * 0.03, {0.1 * std::sin(i * 0.1), i * 1e-3, 0}); };
  for (int i = 0; i < 16; ++i) ordered.update(frame(i));
  for (const int i : {0, 2, 1, 3, 6, 7, 4, 5, 8, 10, 11, 12, 13, 14, 15, 9}) {
    shuffled.update(frame(i));
  }
  EXPECT_EQ(shuffled.predict(time_at(1)).position, ordered.predict(time_at(1)).position);
  EXPECT_EQ(shuffled.update(frame(2)), UpdateResult::kTooLate);
}

TEST(MotionFilter, IgnoresOutliersButFollowsAJump) {
  MotionFilter filter;
  follow_belt(filter, 30);
  const Vector3d away(0, 0.4, 0);
  EXPECT_EQ(filter.update(seen(1, on_belt(1) + away)), UpdateResult::kOutlier);
  EXPECT_EQ(filter.update(seen(1.01, {NAN, 0, 0})), UpdateResult::kOutlier);
  EXPECT_EQ(filter.update(seen(1.02, on_belt(1.02))), UpdateResult::kAccepted);
  EXPECT_LT((filter.predict(time_at(1.1)).position - on_belt(1.1)).norm(), 0.1 * kMm);

  EXPECT_EQ(filter.update(seen(1.03, on_belt(1.03) + away)), UpdateResult::kOutlier);
  EXPECT_EQ(filter.update(seen(1.04, on_belt(1.04) + away)), UpdateResult::kOutlier);
  EXPECT_EQ(filter.update(seen(1.05, on_belt(1.05) + away)), UpdateResult::kStarted);
  EXPECT_LT((filter.predict(time_at(1.06)).position - on_belt(1.06) - away).norm(), 1 * kMm);
}

TEST(MotionFilter, DoesNotTakeAJumpForASpeed) {
  MotionFilter filter;
  const Vector3d other(0.1, 0, 0);
  for (int i = 0; i < 70; ++i) {
    filter.update(seen(i / 60.0, i < 60 ? Vector3d::Zero() : other));
    EXPECT_LT(filter.predict(filter.last_time()).velocity.norm(), 0.01) << i;
  }
  EXPECT_LT((filter.predict(filter.last_time()).position - other).norm(), 0.1 * kMm);
}

TEST(MotionFilter, ScatteredOutliersStartNothing) {
  MotionFilter filter;
  follow_belt(filter, 30);
  for (int i = 0; i < 5; ++i) {
    const Vector3d clutter(0, i % 2 == 0 ? 0.5 : -0.5, 0);
    EXPECT_EQ(filter.update(seen(0.97 + i * 0.01, clutter)), UpdateResult::kOutlier);
  }
}

TEST(MotionFilter, CoastsWithAGrowingUncertainty) {
  MotionFilter filter;
  follow_belt(filter, 60);
  double before = 0;
  for (const double t : {2.0, 2.2, 2.5, 3.0, 5.0}) {
    const double sigma = filter.position_sigma(time_at(t));
    EXPECT_GT(sigma, 1.2 * before);
    EXPECT_LT((filter.predict(time_at(t)).position - on_belt(t)).norm(), sigma);
    before = sigma;
  }
  EXPECT_EQ(filter.update(seen(3600, on_belt(0))), UpdateResult::kAccepted);
  EXPECT_LT(filter.position_sigma(time_at(3600)), 1e3);
  EXPECT_LT((filter.predict(time_at(3600)).position - on_belt(0)).norm(), 1 * kMm);
}

TEST(MotionFilter, FindsTheTrueNoiseOfEachRow) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const Vector3d truth = Vector3d(0.05, 0.3, 2) * kMm;
  MotionFilter filter;
  for (int i = 0; i < 300; ++i) {
    const Vector3d noise = truth.unaryExpr([&](double sigma) { return sigma * normal(random); });
    filter.update(seen(i / 30.0, on_belt(i / 30.0) + noise));
  }
  for (int row = 0; row < 3; ++row) {
    EXPECT_NEAR(filter.noise_scale()[row] * 0.1 * kMm / truth[row], 1, 0.3);
  }
}

TEST(MotionFilter, NoStreamOfMeasurementsMakesItsEstimateUnusable) {
  EXPECT_TRUE(rc::check([](unsigned seed, bool planar) {
    std::mt19937 random(seed);
    const auto decades = [&](double low, double high) {
      return std::pow(10, std::uniform_real_distribution(low, high)(random));
    };
    FilterOptions options = with_model(static_cast<MotionModel>(seed % 5));
    options.planar = planar;
    MotionFilter filter(options);
    const double wildness = decades(-6, 1);
    const double max_step = decades(-3, 3);
    double t = 0;
    for (int i = 0; i < 100; ++i) {
      t += max_step * (decades(-4, 0) - 0.001);
      Measurement measurement = seen(t, {0, 0, 0}, decades(-7, -2));
      measurement.rows = 1 + static_cast<int>(random() % 3);
      measurement.H = measurement.H.unaryExpr([&](double) { return decades(-1, 0) - 0.4; });
      measurement.z = measurement.H * on_belt(0) * (1 + wildness * decades(-3, 0));
      filter.update(measurement);
      const Time ahead = filter.last_time() + from_seconds(0.1);
      RC_ASSERT(filter.predict(ahead).position.allFinite());
      RC_ASSERT(filter.position_sigma(ahead) > 0);
    }
  }));
}

TEST(MotionFilter, NeverAllocates) {
  MotionFilter filter;
  const std::size_t before = test::allocation_count();
  follow_belt(filter, 30);
  filter.update(seen(0.9, on_belt(0.9)));
  for (int i = 0; i < 3; ++i) filter.update(seen(0.97 + i * 0.01, {1, 1, 1}));
  EXPECT_GT(filter.position_sigma(time_at(2)), 0);
  EXPECT_EQ(test::allocation_count(), before);
}

// The textbook's scalar recursion for one coordinate.
TEST(PixelFilter, WithAGivenDriftIsThePlainKalmanFilter) {
  const double q = 200.0 * 200;
  const double r = 0.5 * 0.5;
  const double dt = 0.04;
  PixelFilter filter(std::sqrt(q));
  double x = 100;
  double v = 0;
  double pp = r;
  double pv = 0;
  double vv = 3000.0 * 3000;
  filter.update(time_at(0), {50, x}, std::sqrt(r));
  for (int i = 1; i < 40; ++i) {
    const double z = 100 + 30 * std::sin(i * 0.2);
    x += v * dt;
    pp += 2 * pv * dt + vv * dt * dt + q * dt * dt * dt / 3;
    pv += vv * dt + q * dt * dt / 2;
    const double s = pp + r;
    v += pv / s * (z - x);
    x += pp / s * (z - x);
    vv += q * dt - pv * pv / s;
    pv *= r / s;
    pp *= r / s;
    filter.update(time_at(i * dt), {50, z}, std::sqrt(r));
  }
  const PixelEstimate estimate = filter.predict(filter.last_time());
  EXPECT_NEAR(estimate.position.v, x, 1e-6);
  EXPECT_NEAR(estimate.velocity.v, v, 1e-5);
  EXPECT_NEAR(estimate.sigma_px, std::sqrt(pp), 1e-6);
}

TEST(PixelFilter, FollowsABouncingBall) {
  const auto ball = [](double t) {
    const double s = std::fmod(t, 0.9);
    return Pixel{100 + 200 * t, 1100 - 2000 * s * (0.9 - s) / 0.9};
  };
  PixelFilter filter;
  for (int i = 0; i < 60; ++i) {
    EXPECT_NE(filter.update(time_at(i * 0.04), ball(i * 0.04), 1), UpdateResult::kOutlier) << i;
  }
  EXPECT_NEAR(filter.predict(time_at(2.44)).position.v, ball(2.44).v, 6);
}

}  // namespace
}  // namespace parvis
