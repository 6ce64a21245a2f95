#include "tracking/noise_scale_estimator.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

constexpr int kUnknowns = 12;  // a cubic for each axis
using Vector = Eigen::Matrix<double, kUnknowns, 1>;
using Matrix = Eigen::Matrix<double, kUnknowns, kUnknowns>;

// In place. The matrix is positive definite, so no pivoting is needed.
void invert(Matrix& N) {
  for (int k = 0; k < kUnknowns; ++k) {
    const double inverse = 1 / N(k, k);
    N(k, k) = 1;
    const Vector column = N.col(k) * inverse;
    for (int j = 0; j < kUnknowns; ++j) {
      const double factor = N(k, j);
      N(k, j) = 0;
      N.col(j) -= factor * column;
    }
    N.col(k) = column;
  }
}

}  // namespace

void NoiseScaleEstimator::add(const Measurement& measurement, const MotionState& near) noexcept {
  recent_[count_++ % kWindow] = measurement;
  // Measurements that each show only part of the position need a longer window.
  const std::size_t window = measurement.rows >= (planar_ ? 2 : 3) ? 7 : kWindow;
  if (count_ < window || (count_ - window) % 2 != 0) return;  // neighbouring fits say much the same
  const auto recent = [&](std::size_t age) -> const Measurement& {
    return recent_[(count_ - 1 - age) % kWindow];
  };
  const double span = std::abs(to_seconds(measurement.time - recent(window - 1).time)) + 1e-9;

  struct Equation {
    Vector a;
    double b;
    int row;
  };
  std::array<Equation, 3 * kWindow> equations;
  std::size_t count = 0;
  Matrix N = Matrix::Zero();
  Vector right = Vector::Zero();
  for (std::size_t age = 0; age < window; ++age) {
    const Measurement& m = recent(age);
    const double dt = to_seconds(m.time - measurement.time);
    const double s = 2 * dt / span + 1;
    const Eigen::Vector3d left = m.z - m.H * (near.position + near.velocity * dt);
    for (int row = 0; row < m.rows; ++row) {
      const double smear = m.H.row(row).dot(near.velocity) * m.time_sigma;
      const double weight = 1 / std::sqrt(m.sigma[row] * m.sigma[row] + smear * smear);
      const Eigen::Vector3d h = m.H.row(row) * weight;
      Equation& e = equations[count++];
      e.a << h, h * s, h * (s * s), h * (s * s * s);
      e.b = left[row] * weight;
      e.row = row;
      N.noalias() += e.a * e.a.transpose();
      right += e.a * e.b;
    }
  }
  N.diagonal().array() += 1e-10 * N.trace();  // for directions that nothing measures
  invert(N);
  const Vector fit = N.lazyProduct(right);

  Eigen::Vector3d squares = Eigen::Vector3d::Zero();
  Eigen::Vector3d freedom = Eigen::Vector3d::Zero();
  for (std::size_t i = 0; i < count; ++i) {
    const Equation& e = equations[i];
    const double residual = e.b - e.a.dot(fit);
    squares[e.row] += residual * residual;
    freedom[e.row] += 1 - e.a.dot(N.lazyProduct(e.a));
  }
  for (int row = 0; row < measurement.rows; ++row) {
    if (!(freedom[row] > 0.5 && std::isfinite(squares[row]))) continue;
    variance_[row] = findings_[row].add(squares[row] / freedom[row]);
  }
}

double NoiseScaleEstimator::Findings::add(double variance) noexcept {
  variances[count++ % kMemory] = variance;
  const std::size_t size = std::min(count, kMemory);
  std::array<double, kMemory> sorted = variances;
  std::nth_element(sorted.begin(), sorted.begin() + size / 3, sorted.begin() + size);
  const double cap = 10 * sorted[size / 3];  // clean fits seldom pass it
  double sum = 0;
  for (std::size_t i = 0; i < size; ++i) sum += std::min(variances[i], cap);
  return sum / static_cast<double>(size);
}

}  // namespace parvis
