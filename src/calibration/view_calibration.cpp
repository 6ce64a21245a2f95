#include "calibration/view_calibration.hpp"

#include <fmt/core.h>

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "core/median.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr std::size_t kMinSamples = 8;
constexpr double kMinSpread = 3 * kMm;
constexpr double kMinPixelSpread = 3;
constexpr double kMaxRms = 5 * kMm;

[[noreturn]] void reject(const std::string& camera, const std::string& cause) {
  throw JobError(
      fmt::format("the hand-eye calibration is degenerate for camera {}: {}", camera, cause));
}

// The standard deviations along the cloud's own axes, least first.
template <typename Point>
Eigen::Vector3d spreads(const std::vector<ViewSample>& samples, Point point_of) {
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  Eigen::Matrix3d square = Eigen::Matrix3d::Zero();
  for (const ViewSample& sample : samples) {
    const Eigen::Vector3d point = point_of(sample);
    mean += point / samples.size();
    square += point * point.transpose() / samples.size();
  }
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(square - mean * mean.transpose(), Eigen::EigenvaluesOnly);
  return solver.eigenvalues().cwiseMax(0).cwiseSqrt();
}

void check_spread(const std::vector<ViewSample>& samples, const std::string& camera) {
  if (samples.size() < kMinSamples) {
    reject(camera, fmt::format("it saw the tool's marker well at {} points, and {} are needed; "
                               "check [tool], the camera's aim and calibration.grid_mm",
                               samples.size(), kMinSamples));
  }
  const auto space = spreads(samples, [](const ViewSample& s) { return s.point; });
  if (space[1] < kMinSpread) reject(camera, "the samples lie on one line");
  if (space[0] < kMinSpread && !ViewFit(samples, ViewModel::kAffine).flat()) {
    reject(camera, "the samples lie in one tilted plane");
  }
  const auto picture = spreads(
      samples, [](const ViewSample& s) { return Eigen::Vector3d(s.pixel.x(), s.pixel.y(), 0); });
  if (picture[1] < kMinPixelSpread) {
    reject(camera,
           "what was taken for the tool's marker hardly moved in the picture; is "
           "something else of its colour in view?");
  }
}

std::vector<double> misses_of(const auto& view, const std::vector<ViewSample>& samples) {
  std::vector<double> misses;
  misses.reserve(samples.size());
  for (const ViewSample& s : samples) misses.push_back((view.project(s.point) - s.pixel).norm());
  return misses;
}

// One sample of another thing can bend a full view so far that it fits. So those are found first,
// by least trimmed squares on the linear views, of which the affine one bends least.
std::vector<ViewSample> without_strays(const std::vector<ViewSample>& samples, ViewModel model) {
  constexpr int kSteps = 3;
  constexpr double kMinStrayPx = 3;
  if (samples.size() < 3 * kMinSamples) return samples;
  std::vector<ViewSample> kept = samples;
  for (int step = 0; step < 2 * kSteps; ++step) {
    const auto misses =
        misses_of(ViewFit(kept, step < kSteps ? ViewModel::kAffine : model).overall(), samples);
    const double limit = std::max(kMinStrayPx, (step + 1 < 2 * kSteps ? 3 : 8) * median_of(misses));
    kept.clear();
    for (std::size_t i = 0; i < samples.size(); ++i) {
      if (misses[i] <= limit) kept.push_back(samples[i]);
    }
    if (kept.size() < kMinSamples) return samples;
  }
  return kept;
}

}  // namespace

ViewResult calibrate_view(const std::vector<ViewSample>& samples, ViewModel model,
                          const std::string& camera) {
  constexpr int kRounds = 6;
  constexpr double kMinOutlierPx = 0.3;
  check_spread(samples, camera);
  ViewResult result{View(without_strays(samples, model), model), {}};
  std::vector<ViewSample> kept;
  for (int round = 0; round < kRounds; ++round) {
    const std::vector<double> misses = misses_of(result.view, samples);
    // The median length of 2D noise is 1.18 σ, so this is about 4.7 σ.
    const double limit = std::max(kMinOutlierPx, 4 * median_of(misses));
    kept.clear();
    result.outliers.clear();
    for (std::size_t i = 0; i < samples.size(); ++i) {
      misses[i] <= limit ? kept.push_back(samples[i]) : result.outliers.push_back(i);
    }
    check_spread(kept, camera);
    result.view = View(kept, model);
  }

  for (const ViewSample& s : kept) {
    const double miss = (result.view.project(s.point) - s.pixel).squaredNorm() / kept.size();
    result.rms_px += miss;
    result.rms += miss / std::pow(result.view.linear().scale(s.point), 2);
    result.linear_rms_px +=
        (result.view.linear().project(s.point) - s.pixel).squaredNorm() / kept.size();
  }
  for (double* mean : {&result.rms_px, &result.rms, &result.linear_rms_px})
    *mean = std::sqrt(*mean);
  if (!(result.rms <= kMaxRms)) {
    reject(camera, fmt::format("the samples miss the best view by {:.1f} pixels RMS; the camera "
                               "moved, the marker was mistaken, or [robot] is not this robot",
                               result.rms_px));
  }
  return result;
}

void check_stereo(const std::vector<View>& views, const Eigen::Vector3d& point) {
  MotionSolver solver;
  for (const View& view : views) {
    if (view.flat()) {
      throw JobError(
          "the hand-eye calibration is degenerate: its samples lie in one plane, so the cameras "
          "cannot tell depth; give the work box and calibration.grid_mm a height, or "
          "set target.z_mm");
    }
    solver.add(view.jacobian(point) / view.linear().scale(point), Eigen::Vector2d::Zero());
  }
  if (!solver.solve()) {
    throw JobError(
        "the hand-eye calibration is degenerate: the cameras look along nearly the same line, so "
        "they cannot tell depth; move them 30° or more apart");
  }
}

}  // namespace parvis
