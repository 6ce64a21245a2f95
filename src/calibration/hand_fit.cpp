#include "calibration/hand_fit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "calibration/geometry_model.hpp"
#include "calibration/least_squares.hpp"
#include "core/median.hpp"
#include "optics/linear_view.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr int kMinMarkSamples = 12;  // of each robot in each camera
constexpr double kMarkSigmaPx = 0.3;
constexpr double kWorstMarkRms = 1.5 * kMm;

// A robot's parameters are a step of its placement, then the changes of its geometry.
constexpr int kPlacementSize = 6;
constexpr double kMountingTurn = 0.2 * kDeg;
constexpr double kMountingShift = 1.5 * kMm;

// A camera's are a step of its pose, then these. The principal point is in longer sides of the
// picture, from its middle.
enum CameraIndex { kLogFocal = 6, kCentreU, kCentreV, kRadial, kCameraSize };
constexpr double kCentreSigma = 0.015;
constexpr double kRadialSigma = 0.3;

[[noreturn]] void reject_hand(const std::string& camera, const std::string& cause) {
  throw JobError(
      fmt::format("the hand-eye calibration is degenerate for camera {}: {}", camera, cause));
}

std::optional<Vector3d> mark_of(const MarkedRobot& robot, const Mechanism& mechanism,
                                const Joints& q) {
  const auto pose = q.size() == mechanism.joint_count() ? mechanism.forward(q) : std::nullopt;
  if (!pose) return std::nullopt;
  return robot.X_WB.to_cell(mechanism.position_of(*pose) + robot.tip);
}

// From the linear view P = K [R | t], with the principal point taken to be the picture's middle.
PlacedCamera camera_from(const std::vector<ViewSample>& samples, const MarkSamples& source) {
  Eigen::Matrix<double, 3, 4> P = ViewFit(samples, ViewModel::kProjective).overall().P;
  const double depth = P.row(2) * samples.front().point.homogeneous();
  P /= std::copysign(P.block<1, 3>(2, 0).norm(), depth);
  Lens lens{.cx = (source.width - 1) / 2.0,
            .cy = (source.height - 1) / 2.0,
            .width = source.width,
            .height = source.height};
  const Eigen::Matrix3d M = P.leftCols<3>();
  lens.fx = lens.fy = (M.row(0).cross(M.row(2)).norm() + M.row(1).cross(M.row(2)).norm()) / 2;
  Eigen::Matrix3d rays = M;
  rays.row(0) = (M.row(0) - lens.cx * M.row(2)) / lens.fx;
  rays.row(1) = (M.row(1) - lens.cy * M.row(2)) / lens.fy;
  const Eigen::Matrix3d R_CW = best_rotation(rays.transpose());
  return {lens, rigid(R_CW, R_CW * M.inverse() * P.col(3))};
}

class HandProblem {
 public:
  HandProblem(const std::vector<MarkedRobot>& nominal, const std::vector<MarkSamples>& cameras)
      : nominal_(nominal), cameras_(cameras) {
    for (const MarkedRobot& robot : nominal) {
      const GeometryModel& model = models_.emplace_back(robot.geometry, GeometryChoice::kFull);
      robot_starts_.push_back(static_cast<int>(priors_.size()));
      priors_.insert(priors_.end(), 3, kMountingTurn);
      priors_.insert(priors_.end(), 3, kMountingShift);
      for (const auto& each : model.parameters()) priors_.push_back(model.tolerance(each.angle));
    }
    camera_start_ = static_cast<int>(priors_.size());
    for (const MarkSamples& camera : cameras) {
      first_guesses_.push_back(camera_from(placed_samples(camera), camera));
      priors_.insert(priors_.end(), kCentreU, 100);
      priors_.insert(priors_.end(), {kCentreSigma, kCentreSigma, kRadialSigma});
    }
  }

  [[nodiscard]] HandFit solve() const {
    LeastSquares problem{Eigen::VectorXd::Zero(std::ssize(priors_)), {}, {}};
    const auto prior = [this](const double* x, const double* /*own*/, double* residuals) {
      for (std::size_t i = 0; i < priors_.size(); ++i) residuals[i] = x[i] / priors_[i];
      return true;
    };
    problem.terms.push_back({static_cast<int>(priors_.size()), prior, {}});
    bool robust = false;
    for (std::size_t c = 0; c < cameras_.size(); ++c) {
      const auto sighted = [&, c](const double* x, const double* /*own*/, double* residuals) {
        const std::vector<Miss> all = misses(c, x);
        for (std::size_t i = 0; i < all.size(); ++i) {
          const Vector2d miss = all[i].pixels / kMarkSigmaPx;
          Eigen::Map<Vector2d>(residuals + 2 * i) =
              miss * (robust ? cauchy_factor(miss.squaredNorm()) : 1);
        }
        return !all.empty();
      };
      problem.terms.push_back({2 * static_cast<int>(cameras_[c].samples.size()), sighted, {}});
    }
    // The first guess may be many pixels off, where a robust loss has no pull.
    const bool started = problem.solve(10);
    robust = true;
    if (!started || !problem.solve(50))
      reject_hand(cameras_[0].camera, "no camera fits the samples");

    HandFit fit;
    const double* x = problem.shared.data();
    for (std::size_t r = 0; r < nominal_.size(); ++r) fit.robots.push_back(robot(r, x));
    for (std::size_t c = 0; c < cameras_.size(); ++c) {
      fit.cameras.push_back(camera(c, x));
      fit.qualities.push_back(judge(c, x));
    }
    return fit;
  }

 private:
  struct Miss {
    Vector2d pixels;
    double pixel_size = 0;  // at the mark
  };

  [[nodiscard]] std::vector<ViewSample> placed_samples(const MarkSamples& camera) const {
    for (int r = 0; r < std::ssize(nominal_); ++r) {
      const auto count = std::ranges::count(camera.samples, r, &MarkSamples::Sample::robot);
      if (count >= kMinMarkSamples) continue;
      reject_hand(
          camera.camera,
          fmt::format("it saw the mark of robot {0} well at {1} points, and {2} are needed; "
                      "check [robots.{0}.mark], the camera's aim and calibration.grid_mm",
                      nominal_[r].name, count, kMinMarkSamples));
    }
    std::vector<ViewSample> placed;
    for (const auto& [r, q, pixel] : camera.samples) {
      const auto point = r < std::ssize(nominal_)
                             ? mark_of(nominal_[r], *make_mechanism(nominal_[r].geometry), q)
                             : std::nullopt;
      if (!point) {
        throw InputError(fmt::format("sample {} of camera {}'s view is not of this cell's robots",
                                     placed.size() + 1, camera.camera));
      }
      placed.push_back({*point, pixel});
    }
    return placed;
  }

  [[nodiscard]] MarkedRobot robot(std::size_t r, const double* x) const {
    const double* own = x + robot_starts_[r];
    MarkedRobot result = nominal_[r];
    result.X_WB = {rotation_by(Vector3d(own)) * result.X_WB.rotation,
                   result.X_WB.position + Vector3d(own + 3)};
    result.geometry = models_[r].changed(own + kPlacementSize);
    return result;
  }

  [[nodiscard]] PlacedCamera camera(std::size_t c, const double* x) const {
    const double* own = x + camera_start_ + c * kCameraSize;
    PlacedCamera result = first_guesses_[c];
    result.X_CW = stepped(result.X_CW, own);
    Lens& lens = result.lens;
    lens.fx = lens.fy = lens.fx * std::exp(own[kLogFocal]);
    lens.cx += own[kCentreU] * std::max(lens.width, lens.height);
    lens.cy += own[kCentreV] * std::max(lens.width, lens.height);
    lens.distortion[0] = own[kRadial];
    return result;
  }

  // Empty if the parameters are impossible.
  [[nodiscard]] std::vector<Miss> misses(std::size_t c, const double* x) const {
    std::vector<MarkedRobot> robots;
    std::vector<std::shared_ptr<const Mechanism>> mechanisms;
    for (std::size_t r = 0; r < nominal_.size(); ++r) {
      robots.push_back(robot(r, x));
      mechanisms.push_back(models_[r].mechanism(x + robot_starts_[r] + kPlacementSize));
      if (!mechanisms.back()) return {};
    }
    const PlacedCamera placed = camera(c, x);
    std::vector<Miss> result;
    for (const auto& [r, q, seen] : cameras_[c].samples) {
      const auto mark = mark_of(robots[r], *mechanisms[r], q);
      const auto pixel = mark ? placed.lens.project(placed.X_CW * *mark) : std::nullopt;
      if (!pixel) return {};
      result.push_back({seen - *pixel, (placed.X_CW * *mark).z() / placed.lens.fx});
    }
    return result;
  }

  [[nodiscard]] HandFit::Quality judge(std::size_t c, const double* x) const {
    const std::vector<Miss> all = misses(c, x);
    std::vector<double> lengths(all.size());
    std::ranges::transform(all, lengths.begin(), [](const Miss& m) { return m.pixels.norm(); });
    const double limit = 4 * std::max(median_of(lengths), kMarkSigmaPx);
    HandFit::Quality quality;
    for (std::size_t i = 0; i < all.size(); ++i) {
      ++(lengths[i] > limit ? quality.outliers : quality.samples);
      if (lengths[i] > limit) continue;
      quality.rms_px += std::pow(lengths[i], 2);
      quality.rms += std::pow(lengths[i] * all[i].pixel_size, 2);
    }
    for (double* sum : {&quality.rms_px, &quality.rms}) *sum = std::sqrt(*sum / quality.samples);
    if (!(quality.rms <= kWorstMarkRms) || 4 * quality.outliers > quality.samples) {
      reject_hand(
          cameras_[c].camera,
          fmt::format("{} samples miss the best fit by {:.1f} pixels RMS and {} by far; the "
                      "camera moved, a mark was mistaken, or [robots] are not these robots",
                      quality.samples, quality.rms_px, quality.outliers));
    }
    return quality;
  }

  const std::vector<MarkedRobot>& nominal_;
  const std::vector<MarkSamples>& cameras_;
  std::vector<GeometryModel> models_;
  std::vector<PlacedCamera> first_guesses_;
  std::vector<double> priors_;  // each parameter's standard deviation
  std::vector<int> robot_starts_;
  int camera_start_ = 0;
};

}  // namespace

HandFit fit_hand(const std::vector<MarkedRobot>& nominal, const std::vector<MarkSamples>& cameras) {
  return HandProblem(nominal, cameras).solve();
}

}  // namespace parvis
