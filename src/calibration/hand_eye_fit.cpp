#include "calibration/hand_eye_fit.hpp"

#include <algorithm>

#include "calibration/geometry_model.hpp"
#include "calibration/least_squares.hpp"
#include "core/median.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr std::size_t kMinLensSamples = 24;
constexpr std::size_t kMaxLensSamples = 400;  // more only cost time
constexpr double kBacklashPrior = 0.3 * kDeg;
constexpr double kCompliancePrior = 0.1;
constexpr double kMinOutlierMissPx = 0.3;
constexpr double kMaxTolerances = 10;

// A camera's own parameters: a step from its first pose, then its lens.
enum HandEyeParameter {
  kZoom = 6,
  kAspect,
  kPrincipalU,
  kPrincipalV,
  kK1,
  kK2,
  kP1,
  kP2,
  kLensParameters
};

/// One camera's part of the problem.
class LensSamples {
 public:
  LensSamples(const MarkerSamples& seen, const Mechanism& nominal, const Vector3d& marker)
      : marker_(marker) {
    const std::size_t stride = 1 + seen.q.size() / (kMaxLensSamples + 1);
    Joints side = Joints::Zero(nominal.joint_count());
    for (std::size_t i = 0; i < seen.q.size(); ++i) {
      const Joints& q = seen.q[i];
      if (i > 0) side = (side + (q - seen.q[i - 1]) / kBacklashPrior).cwiseMax(-1).cwiseMin(1);
      const auto pose = nominal.forward(q);
      if (!pose || i % stride != 0 || std::ranges::binary_search(seen.outliers, i)) continue;
      samples_.push_back({q, side, position_jacobian(nominal, nominal.jacobians(q, *pose)).row(2),
                          *pose, seen.pixels[i]});
      middle_ += (nominal.position_of(*pose) + marker - middle_) / samples_.size();
    }
    decompose(seen);
  }

  [[nodiscard]] std::size_t count() const { return samples_.size(); }
  [[nodiscard]] int residual_count() const {
    return 2 * static_cast<int>(count()) + kLensParameters - kAspect;
  }

  /// Empty if the arm cannot take some sample's angles.
  [[nodiscard]] std::vector<ViewSample> placed(const ArmModel& arm) const {
    std::vector<ViewSample> result;
    result.reserve(count());
    for (const Sample& s : samples_) {
      const auto pose = arm.mechanism->forward_near(
          s.q - arm.backlash * s.side + arm.compliance * s.lift, s.pose);
      if (!pose) return {};
      result.push_back({arm.mechanism->position_of(*pose) + marker_, s.pixel});
    }
    return result;
  }

  [[nodiscard]] PlacedLens lens(const double* own) const {
    PlacedLens placed{first_lens_, stepped(X_CM_, own) * Eigen::Translation3d(-middle_)};
    Lens& lens = placed.lens;
    lens.cx += lens.fx * own[kPrincipalU];
    lens.cy += lens.fx * own[kPrincipalV];
    lens.fx *= std::exp(own[kZoom]);
    lens.fy *= std::exp(own[kZoom] + own[kAspect]);
    std::copy(own + kK1, own + kLensParameters, lens.distortion.begin());
    return placed;
  }

  void miss(const std::vector<ViewSample>& points, const double* own, double* residuals) const {
    const PlacedLens placed = lens(own);
    for (const ViewSample& sample : points) {
      const Vector2d off = (placed.project(sample.point) - sample.pixel) / sigma_px;
      Vector2d::Map(residuals) = off * cauchy_factor(off.squaredNorm());
      residuals += 2;
    }
    // What lenses are like.
    const Vector2d off_centre = (Vector2d(placed.lens.cx, placed.lens.cy) - size_ / 2) /
                                (size_.isZero() ? HUGE_VAL : 0.05 * size_.x());
    std::ranges::copy(std::array{own[kAspect] / aspect_sigma_, off_centre.x(), off_centre.y(),
                                 own[kK1] / 0.4, own[kK2] / 0.2, own[kP1] / 1e-3, own[kP2] / 1e-3},
                      residuals);
  }

  double sigma_px = 0.3;

 private:
  struct Sample {
    Joints q;
    Joints side;
    Joints lift;
    Pose pose;
    Vector2d pixel;
  };

  // P = K [R | t], by Gram-Schmidt from the last row. A mirrored picture gets a negative fy.
  void decompose(const MarkerSamples& seen) {
    size_ = seen.picture_size;
    const Eigen::Matrix<double, 3, 4>& P = seen.start.P;
    const double length =
        std::copysign(P.row(2).head<3>().norm(), P.row(2) * middle_.homogeneous());
    const Eigen::Matrix3d M = P.leftCols<3>() / length;
    const Vector3d seen_middle = P * middle_.homogeneous() / length;
    Lens& lens = first_lens_;
    Eigen::Matrix3d R;
    R.row(2) = M.row(2);
    lens.cx = M.row(0).dot(R.row(2));
    lens.cy = M.row(1).dot(R.row(2));
    R.row(0) = (M.row(0) - lens.cx * R.row(2)).normalized();
    R.row(1) = R.row(2).cross(R.row(0));
    lens.fx = M.row(0).dot(R.row(0));
    lens.fy = M.row(1).dot(R.row(1));
    // Pixels that are nearly square are taken to be square, which is what shows the geometry.
    if (std::abs(std::abs(lens.fy) / lens.fx - 1) < 0.04) {
      lens.fy = std::copysign(lens.fx, lens.fy);
      aspect_sigma_ = 5e-4;
    }
    const Vector2d ray = (seen_middle.hnormalized() - Vector2d(lens.cx, lens.cy))
                             .cwiseQuotient(Vector2d(lens.fx, lens.fy));
    X_CM_ = rigid(R, seen_middle.z() * ray.homogeneous());
  }

  Vector3d marker_;
  std::vector<Sample> samples_;
  Vector3d middle_ = Vector3d::Zero();  // M, the samples' mean
  Eigen::Isometry3d X_CM_;
  Lens first_lens_;
  Vector2d size_;
  double aspect_sigma_ = 0.1;
};

ArmModel arm_of(const GeometryModel& model, const double* shared) {
  return {model.mechanism(shared), shared[model.count()], shared[model.count() + 1]};
}

Term nominal_term(const GeometryModel& model) {
  return {model.count() + 2,
          [&model](const double* shared, const double* /*own*/, double* residuals) {
            int i = 0;
            for (; i < model.count(); ++i) {
              residuals[i] = shared[i] / model.tolerance(model.parameters()[i].angle);
            }
            residuals[i] = shared[i] / kBacklashPrior;
            residuals[i + 1] = shared[i + 1] / kCompliancePrior;
            return true;
          },
          {}};
}

Term lens_term(const GeometryModel& model, const LensSamples& camera) {
  // The points stay while only the camera's own parameters vary.
  auto evaluate = [&model, &camera, last = std::vector<double>(),
                   points = std::vector<ViewSample>()](const double* shared, const double* own,
                                                       double* residuals) mutable {
    const std::span values(shared, model.count() + 2);
    if (!std::ranges::equal(values, last)) {
      last.assign(values.begin(), values.end());
      const ArmModel arm = arm_of(model, shared);
      points = arm.mechanism ? camera.placed(arm) : std::vector<ViewSample>();
    }
    if (!points.empty()) camera.miss(points, own, residuals);
    return !points.empty();
  };
  return {camera.residual_count(), std::move(evaluate), std::vector<double>(kLensParameters)};
}

View view_of(const LensSamples& camera, const ArmModel& arm, const double* own) {
  std::vector<ViewSample> samples = camera.placed(arm);
  PlacedLens lens = camera.lens(own);
  // This closer fit shows outliers that the first could not.
  const auto miss = [&](const ViewSample& s) { return (lens.project(s.point) - s.pixel).norm(); };
  std::vector<double> misses(samples.size());
  std::ranges::transform(samples, misses.begin(), miss);
  const double limit = std::max(kMinOutlierMissPx, 4 * median_of(misses));
  std::erase_if(samples, [&](const ViewSample& s) { return miss(s) > limit; });
  lens.reach = 0;
  for (const ViewSample& sample : samples) {
    lens.reach = std::max(lens.reach, 1.4 * (lens.X_CB * sample.point).hnormalized().norm());
  }
  return {samples, ViewModel::kProjective, lens};
}

}  // namespace

std::optional<HandEyeFit> fit_hand_eye(const RobotGeometry& nominal, const Vector3d& marker,
                                       const std::vector<MarkerSamples>& cameras) {
  const GeometryModel model(nominal, GeometryChoice::kFull);
  const auto mechanism = make_mechanism(nominal);
  std::vector<LensSamples> parts;
  for (const MarkerSamples& seen : cameras) {
    if (parts.emplace_back(seen, *mechanism, marker).count() < kMinLensSamples) return {};
  }
  LeastSquares problem{Eigen::VectorXd::Zero(model.count() + 2), {}, {}};
  for (const LensSamples& part : parts) problem.terms.push_back(lens_term(model, part));
  problem.terms.push_back(nominal_term(model));

  // The first round finds the noise, by which the second weighs the samples against the priors.
  HandEyeFit fit{nominal, {}, {}};
  for (const int iterations : {10, 15}) {
    if (!problem.solve(iterations)) return {};
    fit = {model.changed(problem.shared.data()), arm_of(model, problem.shared.data()), {}};
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const View& view =
          fit.views.emplace_back(view_of(parts[i], fit.arm, problem.terms[i].own.data()));
      parts[i].sigma_px = std::max(view.error_px() / std::numbers::sqrt2, 0.02);
    }
  }
  if (problem.residuals(problem.terms.back()).cwiseAbs().maxCoeff() > kMaxTolerances) return {};
  return fit;
}

}  // namespace parvis
