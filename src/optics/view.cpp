#include "optics/view.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>

namespace parvis {

using Eigen::Vector3d;

Eigen::Vector2d PlacedLens::project(const Vector3d& p_BO) const noexcept {
  const Vector3d p_C = X_CB * p_BO;
  const Eigen::Vector2d ray = p_C.head<2>() / std::max(p_C.z(), 1e-3);
  const double beyond = std::max(1.0, ray.norm() / reach);
  const Eigen::Vector2d centre(lens.cx, lens.cy);
  return centre + beyond * (lens.project((ray / beyond).homogeneous()).value_or(centre) - centre);
}

View::View(std::span<const ViewSample> samples, ViewModel model, std::optional<PlacedLens> lens)
    : fit_(std::in_place, samples, model), linear_(fit_->overall()), lens_(std::move(lens)) {
  for (const ViewSample& sample : samples) {
    error_px_ += (sample.pixel - project(sample.point)).squaredNorm() / samples.size();
  }
  error_px_ = std::sqrt(error_px_);
  // The affine map stays affine, and a few samples would only teach the cubic their noise.
  const std::size_t needed = fit_->flat() ? 20 : 2 * kTerms;
  if (model != ViewModel::kAffine && samples.size() >= needed) fit_remainder(samples);
}

View::View(const PlacedLens& lens, const Vector3d& anchor) noexcept : lens_(lens), anchor_(anchor) {
  Eigen::Matrix3d K;
  K << lens.lens.fx, 0, lens.lens.cx, 0, lens.lens.fy, lens.lens.cy, 0, 0, 1;
  linear_.P = K * lens.X_CB.affine();
}

// Ridge regression, as strong as generalised cross-validation finds best.
void View::fit_remainder(std::span<const ViewSample> samples) noexcept {
  using Normal = Eigen::Matrix<double, kTerms, kTerms>;
  Normal normal = Normal::Zero();
  Eigen::Matrix<double, kTerms, 2> right = Eigen::Matrix<double, kTerms, 2>::Zero();
  for (const ViewSample& sample : samples) {
    const Terms t = terms(sample.point);
    normal += t.lazyProduct(t.transpose());
    right += t.lazyProduct((sample.pixel - project(sample.point)).transpose());
  }
  const auto count = static_cast<double>(samples.size());
  const double squares_before = count * error_px_ * error_px_;
  for (const double ridge : {100.0, 10.0, 1.0, 0.1, 0.01}) {
    const Eigen::LLT<Normal> factors(normal + ridge * Normal::Identity());
    double freedom = 0;
    for (int i = 0; i < kTerms; ++i) freedom += factors.solve(Terms(normal.col(i)))[i];
    Eigen::Matrix<double, kTerms, 2> cubic;
    double squares = squares_before;
    for (int axis = 0; axis < 2; ++axis) {
      const Terms c = cubic.col(axis) = factors.solve(Terms(right.col(axis)));
      squares -= c.dot(right.col(axis)) + ridge * c.squaredNorm();
    }
    const double error = std::sqrt(std::max(squares, 0.0) / count) / (1 - freedom / count);
    if (error >= error_px_) continue;
    error_px_ = error;
    remainder_ = cubic;
  }
}

View::Terms View::terms(const Vector3d& point) const noexcept {
  // A cubic runs wild far from its samples, so there it keeps its last value.
  constexpr double kReach = 1.5;
  Eigen::Vector4d X;
  X << fit_->normalized(point).cwiseMax(-kReach).cwiseMin(kReach), 1;
  Terms result;
  for (int i = 0, n = 0; i < 4; ++i) {
    for (int j = 0; j <= i; ++j) {
      for (int k = 0; k <= j; ++k) result[n++] = X[i] * X[j] * X[k];
    }
  }
  return result;
}

Eigen::Vector2d View::project(const Vector3d& point) const noexcept {
  if (!fit_) return lens_ ? lens_->project(point) : linear_.project(point);
  return (lens_ ? lens_->project(point) : linear_.project(point)) +
         remainder_.transpose().lazyProduct(terms(point));
}

ImageJacobian View::jacobian(const Vector3d& point) const noexcept {
  if (!lens_) return linear_.jacobian(point);
  constexpr double kStep = 1e-5;
  const Eigen::Vector2d here = lens_->project(point);
  ImageJacobian J;
  for (int i = 0; i < 3; ++i) {
    J.col(i) = (lens_->project(point + kStep * Vector3d::Unit(i)) - here) / kStep;
  }
  return J;
}

double View::scale(const Vector3d& point) const noexcept {
  const ImageJacobian J = jacobian(point);
  return std::sqrt(J.row(0).cross(J.row(1)).norm());
}

std::optional<Vector3d> MotionSolver::solve() const noexcept {
  Eigen::Matrix3d normal = normal_;
  Vector3d right = right_;
  if (dz_) {
    const double weight = normal.trace() / 2;
    normal.row(2) = Vector3d(0, 0, weight);
    right.z() = weight * *dz_;
  }
  // For two rays this ratio is about the square of the angle between them: 1e-3 is 2°.
  const double openness = normal.determinant() / std::pow(normal.trace() / 3, 3);
  if (!(openness > 1e-3) || !right.allFinite()) return std::nullopt;
  return normal.inverse() * right;
}

}  // namespace parvis
