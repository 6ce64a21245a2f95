#include "tracking/prediction.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <span>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "tracking/motion_filter.hpp"

namespace parvis {
namespace {

constexpr double kGuessedNoise = 0.3 * kMm;  // until the noise estimator has enough rows
constexpr double kMinNoise = 1e-3 * kMm;
constexpr std::size_t kWarmUpRows = 4;
constexpr double kGapSteps = 4.5;

Measurement measurement_of(const TrackPoint& point, bool has_z, double noise) {
  return {.time = time_at(point.t),
          .rows = has_z ? 3 : 2,
          .z = point.position,
          .sigma = Eigen::Vector3d::Constant(noise)};
}

// Rows that lie far off the line between their neighbours while those do not: glitches, which would
// dominate a Gaussian likelihood.
std::vector<TrackPoint> without_glitches(std::span<const TrackPoint> points) {
  const auto off_line = [&](std::size_t before, std::size_t i, std::size_t after) {
    const double part = (points[i].t - points[before].t) / (points[after].t - points[before].t);
    return (points[i].position - (1 - part) * points[before].position -
            part * points[after].position)
        .norm();
  };
  std::vector<double> offs;
  for (std::size_t i = 1; i + 1 < points.size(); ++i) offs.push_back(off_line(i - 1, i, i + 1));
  const auto high = offs.begin() + std::ssize(offs) * 3 / 4;
  std::ranges::nth_element(offs, high);

  std::vector<TrackPoint> kept;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (i >= 2 && i + 2 < points.size() && *high > 0) {
      const double others = std::max(off_line(i - 2, i - 1, i + 1), off_line(i - 1, i + 1, i + 2));
      if (off_line(i - 1, i, i + 1) > 4 * std::max(*high, others)) continue;
    }
    kept.push_back(points[i]);
  }
  return kept;
}

// The gains depend only on drift / noise, so for a given ratio the likeliest scale of both follows
// from one pass: the one that makes the innovations as large as the filter expects.
NoiseFit fit_at_ratio(std::span<const TrackPoint> points, bool has_z, MotionModel model,
                      double ratio, double noise) {
  FilterOptions options;
  options.model = model;
  options.drift = ratio * noise;
  options.adapt_noise = false;
  options.planar = !has_z;
  options.gate = INFINITY;
  const auto filter = std::make_unique<MotionFilter>(options);
  double squares = 0;
  double log_spreads = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    filter->update(measurement_of(points[i], has_z, noise));
    if (i < kWarmUpRows) continue;
    squares += filter->last_agreement().distance2;
    log_spreads += std::log(filter->last_agreement().spread);
  }
  const auto rows = static_cast<double>(points.size() - kWarmUpRows);
  const double axes = has_z ? 3 : 2;
  const double scale = std::max(std::sqrt(squares / (rows * axes)), 1e-9 / noise);
  return {model, ratio * noise * scale, noise * scale,
          -log_spreads / rows - axes * (std::log(scale) + std::log(2 * std::numbers::pi) / 2 + 0.5),
          points.size()};
}

}  // namespace

PredictionScore predict_track(const Track& track, const PredictionOptions& options,
                              const std::function<void(const Prediction&)>& each) {
  const double noise = options.noise.value_or(kGuessedNoise);
  FilterOptions setup;
  setup.model = options.model;
  setup.drift = options.drift;
  setup.adapt_noise = !options.noise;
  setup.min_noise_scale = kMinNoise / kGuessedNoise;
  setup.planar = !track.has_z;
  const auto filter = std::make_unique<MotionFilter>(setup);
  const double region = sigmas_for_95_percent(setup.planar);
  const double max_step = kGapSteps * track.median_step();

  PredictionScore score;
  for (std::size_t i = 0; i < track.points.size(); ++i) {
    const TrackPoint& point = track.points[i];
    score.outliers +=
        filter->update(measurement_of(point, track.has_z, noise)) == UpdateResult::kOutlier;
    const double t = point.t + options.ahead;
    Prediction prediction{t, filter->predict(time_at(t)).position,
                          filter->position_covariance(time_at(t))};
    prediction.radius95 = region * max_sigma(prediction.covariance);
    if (each) each(prediction);

    const std::size_t step = track.step_at(t);
    const double length = track.points[step + 1].t - track.points[step].t;
    const double part = (t - track.points[step].t) / length;
    const bool in_gap = length > max_step && part > 1e-3 && part < 1 - 1e-3;
    if (i + 1 < kWarmUpRows || point.t < options.ahead || part > 1 + 1e-6 || in_gap) continue;
    const Eigen::Vector3d error = prediction.position - track.position_at(t);
    prediction.covariance.diagonal() +=
        (noise * filter->noise_scale()).cwiseAbs2() * (1 - 2 * part * (1 - part));
    score.coverage += squared_sigmas(error, prediction.covariance, setup.planar) <= region * region;
    score.rms += error.squaredNorm();
    score.max = std::max(score.max, error.norm());
    ++score.compared;
  }
  if (score.compared > 0) {
    score.rms = std::sqrt(score.rms / static_cast<double>(score.compared));
    score.coverage /= static_cast<double>(score.compared);
  }
  const int axes = track.has_z ? 3 : 2;
  score.noise = noise * filter->noise_scale().head(axes).norm() / std::sqrt(axes);
  return score;
}

NoiseFit fit_noise(const Track& track, MotionModel model) {
  constexpr std::size_t kMinRows = 20;
  constexpr std::size_t kMaxRows = 20'000;
  if (track.points.size() < kMinRows) {
    throw InputError(fmt::format("{}: has {} rows, but telling noise from motion takes at least {}",
                                 track.name, track.points.size(), kMinRows));
  }
  const std::vector<TrackPoint> points =
      without_glitches(std::span(track.points).first(std::min(track.points.size(), kMaxRows)));
  const auto varies = [&](int axis) {
    return std::ranges::any_of(
        points, [&](const TrackPoint& p) { return p.position[axis] != points[0].position[axis]; });
  };
  if (!varies(0) && !varies(1) && !varies(2)) {
    throw JobError(track.name + ": the position never changes, so it shows no noise to measure");
  }
  // A z that is only filled in would pull the noise down.
  const bool has_z = varies(2);

  // At `unit`, one step of the process noise is as large as the measurement noise.
  const double unit = std::pow(track.median_step(), drifts_in_acceleration(model) ? -2.5 : -1.5);
  NoiseFit best{.noise = kGuessedNoise, .log_likelihood = -HUGE_VAL};
  double best_decades = 0;
  const auto consider = [&](double decades) {
    const NoiseFit fit =
        fit_at_ratio(points, has_z, model, unit * std::pow(10, decades), best.noise);
    if (!(fit.log_likelihood > best.log_likelihood)) return;
    best = fit;
    best_decades = decades;
  };
  for (int decades = 2; decades >= -6; --decades) consider(decades);
  for (int halving = 1; halving <= 7; ++halving) {
    const double centre = best_decades;
    consider(centre - std::ldexp(1, -halving));
    if (best_decades == centre) consider(centre + std::ldexp(1, -halving));
  }
  return best;
}

}  // namespace parvis
