#include "optics/linear_view.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Geometry>

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// Samples whose heights differ by less than this are in one plane.
constexpr double kMinDepth = 5e-3;
// Keeps the weight finite on a sample, and one sample's noise from ruling the fit.
constexpr double kMinDistance = 5e-3;

double padded_square(const Vector3d& a, const Vector3d& b) {
  return (a - b).squaredNorm() + kMinDistance * kMinDistance;
}

}  // namespace

Vector2d LinearView::project(const Vector3d& point) const noexcept {
  return (P * point.homogeneous()).hnormalized();
}

ImageJacobian LinearView::jacobian(const Vector3d& point) const noexcept {
  const Vector3d h = P * point.homogeneous();
  return (P.topLeftCorner<2, 3>() - h.hnormalized() * P.bottomLeftCorner<1, 3>()) / h.z();
}

double LinearView::scale(const Vector3d& point) const noexcept {
  const ImageJacobian J = jacobian(point);
  return std::sqrt(J.row(0).cross(J.row(1)).norm());
}

ViewFit::ViewFit(std::span<const ViewSample> samples, ViewModel model) : model_(model) {
  Eigen::AlignedBox3d points;
  Eigen::AlignedBox2d pixels;
  for (const ViewSample& sample : samples) {
    points.extend(sample.point);
    pixels.extend(sample.pixel);
  }
  point_centre_ = points.center();
  point_scale_ = 2 * points.sizes().cwiseMax(kMinDepth).cwiseInverse();
  if (points.sizes().z() < kMinDepth) point_scale_.z() = 0;
  pixel_centre_ = pixels.center();
  pixel_spread_ = std::max(1.0, pixels.sizes().maxCoeff() / 2);
  for (const ViewSample& sample : samples) {
    points_.push_back(sample.point);
    moments_.push_back(moments_of(sample));
  }
}

ViewFit::Moments ViewFit::moments_of(const ViewSample& sample) const noexcept {
  const Eigen::Vector4d X = normalized(sample.point).homogeneous();
  const Vector2d s = (sample.pixel - pixel_centre_) / pixel_spread_;
  const Eigen::Vector4d factors(1, s.x(), s.y(), s.squaredNorm());
  Moments moments;
  for (int i = 0, k = 0; i < 4; ++i) {
    for (int j = 0; j <= i; ++j, k += 4) moments.segment<4>(k) = X[i] * X[j] * factors;
  }
  return moments;
}

LinearView ViewFit::solve(const Moments& sum) const noexcept {
  // The normal matrix of all 12 entries of P, row by row; its lower half is enough.
  Eigen::Matrix<double, 12, 12> normal = Eigen::Matrix<double, 12, 12>::Zero();
  for (int i = 0, k = 0; i < 4; ++i) {
    for (int j = 0; j <= i; ++j, k += 4) {
      normal(i, j) = normal(4 + i, 4 + j) = sum[k];
      normal(8 + i, j) = normal(8 + j, i) = -sum[k + 1];
      normal(8 + i, 4 + j) = normal(8 + j, 4 + i) = -sum[k + 2];
      normal(8 + i, 8 + j) = sum[k + 3];
    }
  }
  if (model_ == ViewModel::kAffine) normal.middleRows<3>(8).setZero();
  if (model_ == ViewModel::kAffine) normal.middleCols<3>(8).setZero();
  // What no equation speaks of (z for a plane, perspective for an affine map) comes out as 0.
  normal.diagonal().array() += 1e-13 * normal(3, 3);

  // The last entry is 1, which moves its column to the right-hand side.
  const Eigen::Matrix<double, 11, 11> left = normal.topLeftCorner<11, 11>();
  const Eigen::Matrix<double, 11, 1> right = -normal.bottomLeftCorner<1, 11>().transpose();
  Eigen::Matrix<double, 12, 1> entries;
  entries << left.llt().solve(right), 1;

  LinearView view{entries.reshaped<Eigen::RowMajor>(3, 4)};
  for (int row = 0; row < 2; ++row) {
    view.P.row(row) = pixel_spread_ * view.P.row(row) + pixel_centre_[row] * view.P.row(2);
  }
  view.P.leftCols<3>() *= point_scale_.asDiagonal();
  view.P.col(3) -= view.P.leftCols<3>() * point_centre_;
  return view;
}

LinearView ViewFit::overall() const noexcept {
  Moments sum = Moments::Zero();
  for (const Moments& moments : moments_) sum += moments;
  return solve(sum);
}

LinearView ViewFit::near(const Vector3d& point, std::span<const ViewSample> local,
                         double local_weight) const noexcept {
  Moments sum = Moments::Zero();
  // In batches, so that the roots are taken in vectors and the sums can stay in registers.
  constexpr int kBatch = 32;
  constexpr int kHalf = Moments::RowsAtCompileTime / 2;
  for (std::size_t first = 0; first < points_.size(); first += kBatch) {
    const int count = static_cast<int>(std::min<std::size_t>(kBatch, points_.size() - first));
    Eigen::Array<double, kBatch, 1> weights = Eigen::Array<double, kBatch, 1>::Ones();
    for (int i = 0; i < count; ++i) weights[i] = padded_square(points_[first + i], point);
    weights = weights.sqrt().inverse();
    for (const int start : {0, kHalf}) {
      Eigen::Matrix<double, kHalf, 1> half = sum.segment<kHalf>(start);
      for (int i = 0; i < count; ++i)
        half += weights[i] * moments_[first + i].segment<kHalf>(start);
      sum.segment<kHalf>(start) = half;
    }
  }
  for (const ViewSample& sample : local) {
    sum += local_weight / std::sqrt(padded_square(sample.point, point)) * moments_of(sample);
  }
  return solve(sum);
}

}  // namespace parvis
